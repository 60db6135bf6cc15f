/** A module that is imported only once some route needs it. */
export interface LazyModule<Module> {
  /** Use this as the converter's `load`. */
  load: () => Promise<void>
  /** Calls `action` with the module: synchronously, if it is already loaded. */
  use: <Result>(action: (module: Module) => Result) => Result | Promise<Awaited<Result>>
  /**
   * Returns the module, for the converter methods that must be synchronous. `load` has finished before they are
   * called.
   */
  loaded: () => Module
}

export function lazyModule<Module>(importModule: () => Promise<Module>): LazyModule<Module> {
  let module: Module | undefined
  const load = async () => void (module ??= await importModule())
  return {
    load,
    use: (action) => (module ? action(module) : (load().then(() => action(module!)) as never)),
    loaded() {
      if (!module) throw new Error("Await the converter's load() before this call.")
      return module
    },
  }
}
