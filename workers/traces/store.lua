-- The two steps that change which traces exist. Each is atomic.
local index, total, rows, draft = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local step, id = ARGV[1], ARGV[2]

if step == 'publish' then
  local info, fields, bytes, room = ARGV[3], tonumber(ARGV[4]), ARGV[5], tonumber(ARGV[6])
  local stored = redis.call('EXISTS', rows) == 1
  -- A draft has an expiry, so a Redis short of memory may have evicted part of it.
  local whole = redis.call('HLEN', draft) == fields
  local fits = tonumber(redis.call('GET', total) or 0) + tonumber(bytes) <= room
  if not stored and not (whole and fits) then return 0 end
  redis.call('HSET', index, id, info)
  if not stored then
    redis.call('RENAME', draft, rows)
    redis.call('PERSIST', rows)
    redis.call('INCRBY', total, bytes)
  end
  return 1
end

-- A full Redis lets a script write only if its first write frees memory.
local bytes = redis.call('HGET', rows, 'bytes')
redis.call('UNLINK', rows)
if bytes then redis.call('DECRBY', total, bytes) end
return redis.call('HDEL', index, id)
