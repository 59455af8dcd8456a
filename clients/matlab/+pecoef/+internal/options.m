function chosen = options(pairs)
%OPTIONS Those of pecoef.propagate and pecoef.result, from a cell array of names and values.

chosen = struct('quiet', false, 'patience', 60);
usage = 'The options are ''quiet'' with true or false, and ''patience'' with a number of seconds.';
if mod(numel(pairs), 2)
    error('pecoef:usage', '%s', usage);
end
for i = 1:2:numel(pairs)
    [name, value] = pairs{i:i + 1};
    is_number = (isnumeric(value) || islogical(value)) && isscalar(value) && value >= 0;
    if ~(is_number && any(strcmpi(name, fieldnames(chosen))))
        error('pecoef:usage', '%s', usage);
    end
    chosen.(lower(char(name))) = value;
end
end
