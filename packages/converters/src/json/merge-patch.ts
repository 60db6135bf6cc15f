import type { Converter } from '@fastify-conneg/model'
import { readJson } from '@fastify-conneg/model/internal/reading'
import { MERGE_PATCH } from '@fastify-conneg/model/internal/schema'
import { decodeJsonText } from './json.js'

/**
 * Reads a JSON merge patch (RFC 7396): `null` is valid for any optional property, and no default is filled in.
 *
 * @example
 * app.patch('/films/:id', { consumes: 'merge-patch', schema: { body: Type.Partial(Film) } }, handler)
 */
export function mergePatch(): Converter {
  return {
    name: 'merge-patch',
    mediaTypes: [MERGE_PATCH],
    read: (bytes, context) => readJson(decodeJsonText(bytes, context), context),
  }
}
