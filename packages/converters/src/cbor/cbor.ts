import type { Converter } from '@fastify-conneg/model'
import { lazyModule } from '@fastify-conneg/model/internal/converters'
import { toEncodable } from '../binary/encodable.js'
import { CborDecoder } from './decoder.js'

const encoder = lazyModule(async () => {
  // The library's main entry imports `createRequire` to load a native decoder. That clashes with ESM bundles, which
  // declare the same name.
  const { Encoder } = await import('cbor-x/encode')
  return new Encoder({ useRecords: false, variableMapSize: true })
})

/**
 * Reads and writes CBOR (RFC 8949), as plain maps and lists.
 *
 * @example
 * app.post('/readings', { consumes: ['json', 'cbor'], produces: ['json', 'cbor'] }, handler)
 */
export function cbor(): Converter {
  return {
    name: 'cbor',
    mediaTypes: ['application/cbor', 'application/*+cbor'],
    writesProblems: true,
    load: encoder.load,
    read: (bytes, context) => new CborDecoder(bytes, context).read(),
    write: (data) => encoder.use((library) => library.encode(toEncodable(data))),
  }
}
