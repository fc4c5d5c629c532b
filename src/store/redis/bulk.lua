-- Reads or writes many records of one index, which is KEYS[1]. The other keys are the records.
--
-- A record is read as its tag, value, two counters and expiry, with an empty tag if it is absent.
-- It is written from the same five arguments. An expiry of zero stands for none.

local index = KEYS[1]
local result = {}
local written = 0

for place = 2, #KEYS do
  local record = KEYS[place]
  local name = string.sub(record, #index + 2)
  if ARGV[1] == 'fetch' then
    local tag, value, sor, upu = unpack(redis.call('HMGET', record, 'tag', 'value', 'sor', 'upu'))
    local expiry = tag and redis.call('ZSCORE', index, name)
    if not expiry or expiry == 'inf' then
      expiry = 0
    end
    result[place - 1] = {tag or '', value or '', tonumber(sor) or 0, tonumber(upu) or 0, tonumber(expiry)}
  elseif redis.call('EXISTS', record) == 0 then
    local tag, value, sor, upu, expiry = unpack(ARGV, 5 * place - 8, 5 * place - 4)
    redis.call('HSET', record, 'tag', tag, 'value', value)
    if sor ~= '0' or upu ~= '0' then
      redis.call('HSET', record, 'sor', sor, 'upu', upu)
    end
    if expiry == '0' then
      redis.call('ZADD', index, '+inf', name)
    else
      redis.call('PEXPIREAT', record, expiry)
      redis.call('ZADD', index, expiry, name)
    end
    written = written + 1
  end
end

return ARGV[1] == 'fetch' and result or written
