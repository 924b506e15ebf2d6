% A rival method for Octave or MATLAB: break the relay with the most pairs, until no loop is left.
function greedy(graph, seed)
    rng(seed);
    lines = regexp(fileread(graph), '\n', 'split');
    header = sscanf(lines{1}, '%d');
    backs_up = sparse(header(1), header(1));
    for relay = 1:header(1)
        backs_up(relay, sscanf(lines{relay + 1}, '%d')) = 1;
    end
    left = true(header(1), 1);
    while any(left)
        pairs = (backs_up * left) .* (backs_up' * left) .* left;
        if all(pairs(left) > 0)
            [~, relay] = max(pairs + rand(size(pairs)) / 2);
            fprintf('%d\n', relay);
            left(relay) = false;
        else
            left = pairs > 0;  % A relay with no backup or no primary left is on no loop.
        end
    end
end
