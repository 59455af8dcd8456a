function bytes = read_bytes(name)
%READ_BYTES A whole file, as a row of uint8.

[file, reason] = fopen(char(name));
if file < 0
    error('pecoef:usage', 'The file %s cannot be read: %s', char(name), reason);
end
bytes = fread(file, Inf, '*uint8')';
fclose(file);
end
