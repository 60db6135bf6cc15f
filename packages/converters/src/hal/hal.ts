import type { Converter } from '@fastify-conneg/model'
import { writeJson } from '@fastify-conneg/model/internal/writing'
import { xml } from '@fastify-conneg/xml'
import { writeHalXml } from './resource.js'

/**
 * Writes HAL. In JSON the data is unchanged. In XML, `_links` becomes `<link>` elements and `_embedded` becomes
 * `<resource>` elements.
 *
 * @example
 * app.get('/movies/7', { produces: 'hal' }, () => ({ _links: { self: { href: '/movies/7' } }, title: 'Ikiru' }))
 */
export function hal(): Converter {
  const plainXml = xml()
  return {
    name: 'hal',
    mediaTypes: ['application/hal+json', 'application/hal+xml'],
    check: (shape, use) => plainXml.check?.(shape, use),
    write: (data, context) =>
      context.mediaType === 'application/hal+xml' ? writeHalXml(data, context) : writeJson(data, context),
  }
}
