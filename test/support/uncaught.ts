const EVENTS = ['uncaughtException', 'unhandledRejection']

/** Waits for some turns of the event loop. Unlike a timer, it behaves the same on every machine. */
export async function turns(count = 1) {
  for (let turn = 0; turn < count; turn++) await new Promise(setImmediate)
}

/** Returns the uncaught errors and unhandled rejections during `run`, and hides them from the test runner. */
export async function uncaughtIn(run) {
  const seen = []
  const note = (error) => seen.push(error?.message ?? error)
  const others = EVENTS.map((event) => process.listeners(event))
  for (const event of EVENTS) process.removeAllListeners(event).on(event, note)
  try {
    await run()
    await turns(20)
  } finally {
    for (const [index, event] of EVENTS.entries()) {
      process.off(event, note)
      for (const listener of others[index]) process.on(event, listener)
    }
  }
  return seen
}
