import { loadSchemaFiles, type LoadOptions } from './load/load.js'
import { mapRoots, type GeneratedModule } from './map/module.js'
import { printModule } from './print/print.js'
import { Resolver } from './resolve/resolver.js'
import { warningsFor } from './warnings.js'

export interface CompileOptions extends LoadOptions {
  /** The names of the global elements to export. By default, all global elements of the entry file are exported. */
  roots?: readonly string[]
}

/** Runs the four stages: load the files, resolve them to components, map those to JSON Schemas, and print TypeScript. */
export function compile(
  entry: string,
  options: CompileOptions = {},
): { module: GeneratedModule; source: string; warnings: string[] } {
  const documents = loadSchemaFiles(entry, options)
  const resolver = new Resolver(documents)
  const module = mapRoots(resolver.roots(options.roots ?? []), resolver.hierarchy, documents)
  return { module, source: printModule(module, documents), warnings: warningsFor(documents, resolver) }
}
