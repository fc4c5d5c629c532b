-- The steps of the store interface, each atomic and one round trip.
--
-- KEYS[1] is the record: a hash of tag, value and counters. KEYS[2] is its table's index in the
-- same shard: a sorted set of names, scored by expiry. Only put and take are given it.
-- A step that grows the store starts with a write that Redis refuses when it is full, since
-- only a script's first write can be refused.

local step, name = ARGV[1], ARGV[2]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

if step == 'time' then
  return {time[1] * 1000000 + time[2], false, false}
elseif step == 'sweep' then
  for _, index in ipairs(KEYS) do
    redis.call('ZREMRANGEBYSCORE', index, '-inf', now)
  end
  return {0, false, false}
end

local record, index = KEYS[1], KEYS[2]
local tag, value = unpack(redis.call('HMGET', record, 'tag', 'value'))
local refused = {0, false, false}

if step == 'put' then
  local new_tag, new_value, lifetime, condition, operand = ARGV[3], ARGV[4], tonumber(ARGV[5]), ARGV[6], ARGV[7]
  local needs_room = not tag and (condition == 'room' or condition == 'vacant')
  if condition == 'vacant' and tag then
    return {0, tag, false}
  elseif (condition == 'absent' and tag)
    or (condition == 'tagged' and tag ~= operand)
    or (condition == 'same' and (tag ~= operand or value ~= ARGV[8]))
    or (needs_room and redis.call('ZCOUNT', index, now, '+inf') >= tonumber(operand)) then
    return refused
  end
  redis.call('HSET', record, 'tag', new_tag, 'value', new_value)
  if tag and tag ~= new_tag then
    redis.call('HDEL', record, 'sor', 'upu')
  end
  if lifetime > 0 then
    redis.call('PEXPIRE', record, lifetime)
    redis.call('ZADD', index, now + lifetime, name)
  else
    redis.call('PERSIST', record)
    redis.call('ZADD', index, '+inf', name)
  end
  return {1, tag, value}
end

if not tag then
  return refused
elseif step == 'get' then
  return {1, tag, value}
elseif step == 'count' then
  return {redis.call('HINCRBY', record, ARGV[3], 1), tag, value}
elseif step == 'take' and (ARGV[3] == '' or ARGV[3] == tag) then
  redis.call('DEL', record)
  redis.call('ZREM', index, name)
  return {1, tag, value}
elseif step == 'rewrite' and ARGV[3] == value then
  redis.call('HSET', record, 'value', ARGV[4])
  return {1, false, false}
end
return refused
