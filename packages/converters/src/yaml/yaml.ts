import type { Converter } from '@fastify-conneg/core'
import { variantsOf } from '@fastify-conneg/core/internal'
import { lazy } from '../lazy.js'
import { Binder } from './binder.js'
import { createParser } from './parser.js'
import { Source } from './source.js'
import { createWriter } from './writer.js'

const codec = lazy(async () => {
  const library = await import('js-yaml')
  return { parse: createParser(library), write: createWriter(library) }
})

/**
 * Reads and writes YAML 1.2, typed by the route's schema.
 *
 * @example
 * app.put('/settings', { consumes: ['json', 'yaml'], produces: ['json', 'yaml'] }, handler)
 */
export function yaml(): Converter {
  return {
    name: 'yaml',
    mediaTypes: ['application/yaml', 'application/x-yaml', 'text/yaml', 'text/x-yaml', 'application/*+yaml'],
    writesProblems: true,
    load: codec.load,
    read: (_bytes, context) =>
      codec.use(({ parse }) => {
        const source = new Source(context.text(), context.limits)
        return new Binder(source).bind(parse(source), variantsOf(context.shape))
      }),
    write: (data, { charset }) => codec.use(({ write }) => write(data, charset)),
  }
}
