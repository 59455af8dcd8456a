function answer = result(id, varargin)
%RESULT Wait for a job on the pecoef server, and fetch its result.
%   RESULT = pecoef.result(ID) takes the id from pecoef.submit, from an error of pecoef.propagate, or
%   from the server's page. The result and the options are those of pecoef.propagate. Ctrl-C ends
%   the wait, and the job goes on.

options = pecoef.internal.options(varargin);
if ~(ischar(id) || isa(id, 'string')) || isempty(regexpi(char(id), '^\s*[0-9a-f]{32}\s*$', 'once'))
    error('pecoef:usage', 'A job''s id is a text of 32 hexadecimal digits, as pecoef.submit gives it.');
end
id = lower(strtrim(char(id)));
try
    wait_for(id, options);
    answer = patiently(['/v1/jobs/' id '/result?format=mat'], options.patience);
catch cause
    message = sprintf('Job %s: %s', id, strtrim(cause.message));
    if strcmp(cause.identifier, 'pecoef:connection')
        message = sprintf('%s\nThe job is not cancelled. Fetch it later with pecoef.result(''%s'').', message, id);
    end
    error(struct('identifier', cause.identifier, 'message', message));
end
end

function wait_for(id, options)
if ~options.quiet
    ending = onCleanup(@() fprintf('\n'));
end
began = tic();
while true
    state = patiently(['/v1/jobs/' id], options.patience);
    if ~options.quiet
        fprintf('\rpecoef: job %s %-9s %3.0f%%', id, state.status, 100 * state.progress);
    end
    if ~any(strcmp(state.status, {'queued', 'running'}))
        return
    end
    pause(min(0.1 + toc(began) / 20, 2));
end
end

function reply = patiently(path, patience)
% Asks again until the link or the server has been failing for this many seconds.
first_failure = [];
while true
    try
        reply = pecoef.internal.request('GET', path);
        return
    catch cause
        if isempty(first_failure)
            first_failure = tic();
        end
        if ~strcmp(cause.identifier, 'pecoef:connection') || toc(first_failure) >= patience
            rethrow(cause);
        end
    end
    pause(min(0.1 + toc(first_failure) / 4, 2));
end
end
