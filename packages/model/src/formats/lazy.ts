/** A module that is imported only once some route needs it. */
export interface Lazy<Module> {
  /** For a converter's `load`. */
  load: () => Promise<void>
  /** Calls `action` with the module: at once if it has loaded. */
  use: <Result>(action: (module: Module) => Result) => Result | Promise<Awaited<Result>>
  /** The module, for the members of a converter that cannot wait. `load` has settled before they are called. */
  loaded: () => Module
}

export function lazy<Module>(importModule: () => Promise<Module>): Lazy<Module> {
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
