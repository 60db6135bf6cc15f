import type { Converter, Shape } from '@fastify-conneg/core'
import { reachableFrom } from '@fastify-conneg/core/internal'
import { compileWriter } from './compile.js'
import { decodeXml } from './decode.js'
import { hintsOf, layoutOf } from './mapping.js'
import { readXml } from './reader.js'
import { XmlWriter } from './writer.js'

/**
 * Reads and writes XML, mapped by OpenAPI's `xml` keyword.
 *
 * @example
 * app.post('/orders', { consumes: 'xml', converters: [xml()] }, handler)
 */
export function xml(): Converter {
  return {
    name: 'xml',
    mediaTypes: ['application/xml', 'text/xml', 'application/*+xml'],
    writesProblems: true,
    check: checkMapping,
    read: (bytes, context) => readXml(decodeXml(bytes, context), context.shape, context.limits),
    write: (data, context) => XmlWriter.for(context.shape).write(data, context),
    compile: compileWriter,
    stream: (context) => XmlWriter.for(context.shape).rows(context),
  }
}

const checked = new WeakSet<Shape>()

function checkMapping(root: Shape, use: 'read' | 'write'): void {
  if (use === 'write') XmlWriter.for(root)
  if (checked.has(root)) return
  for (const shape of reachableFrom(root)) {
    hintsOf(shape)
    if (shape.kind === 'object') layoutOf(shape)
  }
  checked.add(root)
}
