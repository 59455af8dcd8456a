function id = submit(job)
%SUBMIT Queue a job, or a sweep, on the pecoef server, and return at once.
%   ID = pecoef.submit(JOB) takes what pecoef.propagate takes. pecoef.result(ID) gives the result,
%   in this session or a later one.

if isstruct(job) && isscalar(job)
    body = pecoef.internal.to_json(job, '');
    is_sweep = any(strcmpi(fieldnames(job), 'vary'));
elseif ischar(job) || isa(job, 'string')
    body = pecoef.internal.read_bytes(job);
    is_sweep = ~isempty(regexpi(char(body(body > 0 & body < 128)), '"vary"\s*:', 'once'));
else
    error('pecoef:usage', 'A job is one struct, or the name of a JSON file. In a call of struct, give layers as {{a, b}}.');
end
routes = {'/v1/jobs', '/v1/sweeps'};
state = pecoef.internal.request('POST', routes{1 + is_sweep}, body);
id = state.id;
end
