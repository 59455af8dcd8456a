function dataset = upload(file)
%UPLOAD Store a file on the pecoef server, which opens no path of yours.
%   DATASET = pecoef.upload(FILE) sends a grid, a cast or a WAV file. It returns the text
%   'dataset:ID', which stands for the file in any job, as in
%
%       job.site.bathymetry = pecoef.upload('gebco.nc');

[~, stem, suffix] = fileparts(char(file));
name = sprintf('%%%02X', unicode2native([stem suffix], 'UTF-8'));
stored = pecoef.internal.request('POST', ['/v1/datasets?name=' name], pecoef.internal.read_bytes(file));
dataset = ['dataset:' stored.id];
end
