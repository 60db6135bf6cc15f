// Node's `fetch` takes an undici dispatcher, which sees a body before it is decompressed.

type Handler = Record<string, unknown>

interface Dispatcher {
  dispatch(options: object, handler: Handler): boolean
  isMockActive?: boolean | undefined
}

/** All copies of undici in a process share the global dispatcher under these keys, one for each version of the handlers. */
const globalDispatcher = (version: 1 | 2) =>
  (globalThis as Record<symbol, Dispatcher | undefined>)[Symbol.for(`undici.globalDispatcher.${version}`)]

/**
 * A dispatcher that leaves each request to the global one, and shows `onBytes` the response's body as it was sent.
 * It is `undefined` where `fetch` is not undici's.
 */
export function watchingDispatcher(onBytes: (bytes: Uint8Array) => void): Dispatcher | undefined {
  const first = globalDispatcher(1)
  if (!first) return undefined
  return {
    // `fetch` gives a MockAgent the request's body in another form.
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
