import { join } from 'node:path'
import ts from 'typescript'

const packages = join(import.meta.dirname, '../../packages')

/** The compiler options under which the suite's packages resolve to their sources. */
export const againstSources = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
  paths: {
    'fastify-conneg': [join(packages, 'preset/src/index.ts')],
    '@fastify-conneg/model/internal/*': [join(packages, 'model/src/internal/*.ts')],
    '@fastify-conneg/core/internal': [join(packages, 'core/src/internal.ts')],
    '@fastify-conneg/xml/internal': [join(packages, 'xml/src/internal.ts')],
    '@fastify-conneg/tables/internal': [join(packages, 'tables/src/internal.ts')],
    '@fastify-conneg/converters/internal': [join(packages, 'converters/src/internal.ts')],
    '@fastify-conneg/*': [join(packages, '*/src/index.ts')],
  },
}
