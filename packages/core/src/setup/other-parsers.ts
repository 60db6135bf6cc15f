import { isRange } from '@fastify-conneg/model/internal/media'
import type { RoutePlan } from '../plan/route-plan.js'

/** These formats need no types from a schema, so any parser returns the same result as the suite's. */
const SELF_DESCRIBING = ['json', 'merge-patch', 'text', 'bytes']

/**
 * Returns a warning for each declared media type that the app's own parser reads instead of the converter. Such a
 * body gets no types from its schema.
 */
export function otherParserWarnings({ route, consumes, requestSchemas, negotiates }: RoutePlan): string[] {
  if (!negotiates || !consumes.declared || requestSchemas.all.length === 0) return []
  return consumes.formats.flatMap(({ parsed, converter }) => {
    if (!converter || SELF_DESCRIBING.includes(converter.name) || isRange(parsed)) return []
    const type = parsed.essence
    if (!route.scope.hasContentTypeParser(type)) return []
    return (
      `A parser of the app's or of a plugin reads ${type}, so "${converter.name}" does not, and the body gets no types from its schema. ` +
      `Declare the route in a scope that first calls removeContentTypeParser('${type}'). If that parser is meant to read it, declare no "consumes" for the route.`
    )
  })
}
