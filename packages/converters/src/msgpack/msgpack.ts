import type { Converter } from '@fastify-conneg/model'
import { connegError } from '@fastify-conneg/model/internal/basics'
import { lazyModule } from '@fastify-conneg/model/internal/converters'
import type * as Msgpackr from 'msgpackr'
import { toEncodable } from '../binary/encodable.js'
import { MsgpackDecoder } from './decoder.js'

const packer = lazyModule(async () => {
  // The library's main entry imports `createRequire`. That clashes with ESM bundles, which declare the same name.
  const { Packr } = (await import('msgpackr/pack')) as typeof Msgpackr
  // Plain data may have a key called toJSON.
  const options = { useRecords: false, variableMapSize: true, useToJSON: false }
  return new Packr(options)
})

/**
 * Reads and writes MessagePack, as plain maps and lists.
 *
 * @example
 * app.post('/readings', { consumes: ['json', 'msgpack'], produces: ['json', 'msgpack'] }, handler)
 */
export function msgpack(): Converter {
  return {
    name: 'msgpack',
    mediaTypes: [
      'application/vnd.msgpack',
      'application/msgpack',
      'application/x-msgpack',
      'application/*+msgpack',
    ],
    writesProblems: true,
    load: packer.load,
    read: (bytes, context) => new MsgpackDecoder(bytes, context).read(),
    write: (data) => packer.use((library) => pack(library, data)),
  }
}

function pack(library: Msgpackr.Packr, data: unknown): Buffer {
  try {
    return library.pack(toEncodable(data))
  } catch (cause) {
    throw connegError(
      'FST_CONNEG_CANNOT_WRITE',
      'MessagePack cannot hold the data. Its integers have at most 64 bits, so give a larger one as a string.',
      { cause },
    )
  }
}
