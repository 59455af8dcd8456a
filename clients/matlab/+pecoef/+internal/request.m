function reply = request(method, path, body)
%REQUEST One call to the server, through curl, which MATLAB and Octave can both run.
%   The URL and the token go in a file in a private folder, and so meet no shell. A failure
%   that may pass has the identifier pecoef:connection, and the server's own refusal pecoef:refused.

folder = tempname();
mkdir(folder);
cleaning = onCleanup(@() remove_folder(folder));
if isunix && system(['chmod 700 ' quoted(folder)]) ~= 0
    error('pecoef:local', 'The temporary folder %s cannot be made private.', folder);
end
url = regexprep(strtrim(getenv('PECOEF_URL')), '/+$', '');
if isempty(url)
    url = 'http://127.0.0.1:8000';
end
answer = fullfile(folder, 'reply.mat');
orders = {'url', [url path]; 'request', method; 'output', answer; 'proto', '=http,https'
          'connect-timeout', '10'; 'write-out', 'pecoef-status=%{http_code}'; 'stderr', '-'};
is_mat = ~isempty(strfind(path, 'format=mat'));
if strcmp(method, 'GET') && is_mat  % a result may take long, but must keep coming
    orders = [orders; {'speed-limit', '1'; 'speed-time', '120'}];
elseif ~strcmp(method, 'POST')
    orders(end + 1, :) = {'max-time', '15'};
end
if ~isempty(getenv('PECOEF_TOKEN'))
    orders(end + 1, :) = {'header', ['Authorization: Bearer ' strtrim(getenv('PECOEF_TOKEN'))]};
end
if ~isempty(regexp(url, '//(127\.0\.0\.1|localhost)', 'once'))
    orders(end + 1, :) = {'noproxy', '*'};
end
if nargin > 2
    write_file(fullfile(folder, 'body'), body);
    orders(end + 1, :) = {'data-binary', ['@' fullfile(folder, 'body')]};
end
orders(:, 2) = cellfun(@(value) regexprep(value(value >= 32), '(["\\])', '\\$1'), orders(:, 2), 'UniformOutput', false);
orders = orders';
write_file(fullfile(folder, 'orders'), sprintf('%s = "%s"\n', orders{:}));

command = ['curl -q --silent --show-error --globoff -K ' quoted(fullfile(folder, 'orders'))];
if isunix && ~exist('OCTAVE_VERSION', 'builtin')
    command = ['env LD_LIBRARY_PATH= ' command];  % MATLAB's own libraries would shadow curl's; tcsh needs the env
end
[failed, printed] = system(command);
% MATLAB runs the user's own shell, whose start-up files may print too.
status = str2double(regexp(printed, '(?<=pecoef-status=)\d{3}', 'match', 'once'));
if isnan(status) && any(failed == [1 126 127 9009])  % what shells give for a missing program
    error('pecoef:local', 'curl could not be run. Is it installed, and on the path? %s', printed);
elseif failed
    printed = strtrim(regexprep(printed, 'pecoef-status=\d{3}', ''));
    error('pecoef:connection', 'The server does not answer. Is it running, and is PECOEF_URL right? %s', printed);
elseif status >= 300
    refuse(status, answer);
end
reply = read_reply(status, answer, is_mat);
if is_mat
    for i = 1:numel(reply.warnings)
        warning(['pecoef:' reply.warnings(i).code], '%s', reply.warnings(i).message);
    end
end
end

function refuse(status, file)
try
    problem = read_json(file);
    detail = problem.detail;
    may_pass = status == 503;
catch  % the answer is a proxy's
    detail = sprintf('PECOEF_URL answered with status %d. Is a pecoef server running there?', status);
    may_pass = status >= 500 || status == 408 || status == 429;
end
identifiers = {'pecoef:refused', 'pecoef:connection'};
error(identifiers{1 + may_pass}, '%s', detail);
end

function reply = read_reply(status, file, is_mat)
reply = struct();
try
    if is_mat
        reply = load(file, '-mat');
    elseif status ~= 204
        reply = read_json(file);
    end
catch cause
    error('pecoef:connection', 'The reply cannot be read. Is PECOEF_URL that of a pecoef server? %s', cause.message);
end
if is_mat  % what is not an array comes as JSON text
    for name = fieldnames(reply)'
        value = reply.(name{1});
        if ischar(value) && ~isempty(value) && any(value(1) == '[{"')
            reply.(name{1}) = jsondecode(value);
        end
    end
end
end

function value = read_json(file)
value = jsondecode(native2unicode(pecoef.internal.read_bytes(file), 'UTF-8'));
end

function write_file(name, content)
if ischar(content)
    content = unicode2native(content, 'UTF-8');
end
file = fopen(name, 'w');
complete = file >= 0 && fwrite(file, content) == numel(content);
if file < 0 || fclose(file) ~= 0 || ~complete
    error('pecoef:local', 'The temporary file %s cannot be written. Is its disk full?', name);
end
end

function text = quoted(path)
if ispc
    text = ['"' path '"'];
else  % tcsh expands a ! even between single quotes
    text = ['''' strrep(strrep(path, '''', '''\'''''), '!', '''\!''') ''''];
end
end

function remove_folder(folder)
for name = {'orders', 'body', 'reply.mat'}
    if exist(fullfile(folder, name{1}), 'file')
        delete(fullfile(folder, name{1}));
    end
end
rmdir(folder);
end
