import { parseMediaType } from '@fastify-conneg/model/internal/media'
import { isObject } from '@fastify-conneg/model/internal/schema'
import type { View, ViewResolver } from '../contracts.js'
import { assertOption } from '../options.js'

/**
 * A resolver for views that are written in code, of any media type.
 *
 * @example
 * namedViews({ report: { mediaType: 'application/pdf', render: ({ data }) => drawReport(data) } })
 */
export function namedViews(views: Readonly<Record<string, View>>): ViewResolver {
  assertOption(isObject(views), 'namedViews takes an object of views by their names')
  const byName = new Map(Object.entries(views))
  for (const [name, view] of byName) {
    assertOption(
      isObject(view) && typeof view.render === 'function' && !!parseMediaType(String(view.mediaType)),
      `namedViews: "${name}" needs a "mediaType" and a "render" method`,
    )
  }
  return { name: 'namedViews', resolve: (name) => byName.get(name) }
}
