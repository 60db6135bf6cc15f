import type { Converter } from '@fastify-conneg/model'
import { lazyModule } from '@fastify-conneg/model/internal/converters'
import { checkIndentation, withGeneratedFormat } from '@fastify-conneg/model/internal/writing'

const codec = lazyModule(async () => ({
  ...(await import('./reader.js')),
  ...(await import('./writer.js')),
  ...(await import('./emitter.js')),
}))

/**
 * Reads and writes YAML 1.2, typed by the route's schema.
 *
 * @example
 * app.put('/settings', { consumes: ['json', 'yaml'], produces: ['json', 'yaml'] }, handler)
 */
export function yaml(): Converter {
  const converter: Converter = {
    name: 'yaml',
    mediaTypes: ['application/yaml', 'application/x-yaml', 'text/yaml', 'text/x-yaml', 'application/*+yaml'],
    writesProblems: true,
    load: codec.load,
    read: (_bytes, context) => codec.use(({ readYaml }) => readYaml(context.text(), context)),
    write(data, { charset }) {
      checkIndentation(data, true)
      return codec.use(({ writeYaml }) => writeYaml(data, charset))
    },
  }
  return withGeneratedFormat(converter, {
    write: (value, context, codegen) => codec.loaded().generatedYaml.write(value, context, codegen),
  })
}
