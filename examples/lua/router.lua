-- The calls of examples/c/router.c from LuaJIT, with the declarations of share/linkq/linkq.cdef.
--
--   luajit router.lua DECLARATIONS LIBRARY probes PACKETS_PER_SECOND
--   luajit router.lua DECLARATIONS LIBRARY counters LOSS
local ffi = require "ffi"

ffi.cdef(assert(io.open(arg[1])):read "*a")
local library = ffi.load(arg[2])
local failure = ffi.new "linkq_error"

local function call(name, ...)
  local arguments, count = { ... }, select("#", ...)
  arguments[count + 1] = failure
  if library["linkq_" .. name](unpack(arguments, 1, count + 1)) ~= 0 then error(ffi.string(failure.message), 2) end
end

-- Calls a function whose last result is of this type. Handles are freed when they are collected.
local function get(type, name, ...)
  local arguments, out = { ... }, ffi.new(type .. "[1]")
  arguments[#arguments + 1] = out
  call(name, unpack(arguments))
  local handle = type:match "^(.*) %*$"
  return handle and ffi.gc(out[0], library[handle .. "_free"]) or ffi.new(type, out[0])
end

if arg[3] == "probes" then
  local options = get("linkq_probe_options *", "probe_options_new")
  call("probe_options_estimate_base_delay", options)
  call("probe_options_set_size_scv", options, 0)
  local probes, probe = get("linkq_probes *", "probes_from_options", options), ffi.new "double[2]"
  for line in io.lines() do
    local sent, delay = line:match "(%S+)%s+(%S+)"
    probe[0], probe[1] = tonumber(sent), tonumber(delay)
    call("probes_add", probes, probe, probe + 1, nil, 1)
  end
  local estimate = get("linkq_estimate", "probes_estimate", probes, library.LINKQ_SCHEME_AUTO, tonumber(arg[4]))
  print(("capacity %g packets"):format(estimate.capacity.value))
  if estimate.warnings ~= 0 then print("warning: " .. ffi.string(library.linkq_warning_text(estimate.warnings))) end
else
  local samples, idle, sum = 0, 0, 0
  for length in io.lines(nil, "*n") do
    samples, idle, sum = samples + 1, idle + (length == 0 and 1 or 0), sum + length
  end
  local lengths = get("linkq_dist *", "me_new", idle / samples, sum / samples)
  local capacity = get("uint64_t", "mre_capacity_for_loss", lengths, tonumber(arg[4]), 1, 1)
  print(("capacity %d packets"):format(tonumber(capacity)))
end
