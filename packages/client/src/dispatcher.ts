// Node's `fetch` takes an undici dispatcher, which sees a body before it is decompressed.

type Handler = Record<string, unknown>

interface Dispatcher {
  dispatch(options: object, handler: Handler): boolean
  isMockActive?: boolean | undefined
}

/**
 * All copies of undici in a process share the global dispatcher under these keys. Each version of undici's handler
 * interface has one key.
 */
const globalDispatcher = (version: 1 | 2) =>
  (globalThis as Record<symbol, Dispatcher | undefined>)[Symbol.for(`undici.globalDispatcher.${version}`)]

/**
 * Creates a dispatcher that passes each request to the global one, and calls `onBytes` with the response's bytes as
 * they were sent. Returns `undefined` if `fetch` does not come from undici.
 */
export function watchingDispatcher(onBytes: (bytes: Uint8Array) => void): Dispatcher | undefined {
  const first = globalDispatcher(1)
  if (!first) return undefined
  return {
    // `fetch` reads this flag, and passes the request's body in another form to a MockAgent.
    isMockActive: (globalDispatcher(2) ?? first).isMockActive,
    dispatch(options, handler) {
      const watched = Object.create(handler) as Handler
      for (const name of ['onData', 'onResponseData']) {
        const own = handler[name]
        if (typeof own !== 'function') continue
        watched[name] = function (this: Handler, ...parameters: unknown[]): unknown {
          onBytes(parameters.at(-1) as Uint8Array)
          return Reflect.apply(own, this, parameters) as unknown
        }
      }
      const target = ('onRequestStart' in handler && globalDispatcher(2)) || first
      return target.dispatch(options, watched)
    },
  }
}
