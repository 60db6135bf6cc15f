import { connegError } from '@fastify-conneg/model/internal/basics'
import { findHidingKeywords, MERGE_PATCH, reachableFrom } from '@fastify-conneg/model/internal/schema'
import type { RequestSchema } from '../plan/request-schemas.js'
import type { RoutePlan } from '../plan/route-plan.js'
import type { ModelledSchema } from '../plan/schemas.js'

// Start-up checks for schemas from libraries that the suite cannot read or cannot rewrite.

type Warn = (message: string) => void

const REMEDY =
  'Use a schema that converts to JSON Schema: for Valibot, wrap it in toStandardJsonSchema(); for Zod 4, see what z.toJSONSchema() throws, and keep the package zod installed beside a bundle.'
/** The formats whose values have no types without a schema. */
const TEXT_FORMATS = ['xml', 'csv', 'tsv', 'xlsx', 'yaml', 'form', 'multipart']

/** Stops the start-up if the suite cannot read a schema that might have to hide properties. */
export function checkUnreadableSchema(
  { schema, side, model }: ModelledSchema,
  plan: RoutePlan,
  warn: Warn,
): void {
  if (!model.isOpaque) return
  const subject = `The ${side === 'input' ? "body's" : "response's"} schema cannot be converted to JSON Schema`
  const tags = findHidingKeywords(schema as object)
  const [tag] = tags ?? []
  const refuse = (cause: string) => connegError('FST_CONNEG_BAD_SCHEMA', `${subject}, so ${cause}. ${REMEDY}`)
  if (tag) throw refuse(`its "${tag}" would hide nothing`)
  if (plan.projection !== undefined) throw refuse('the "projection" would hide nothing')
  if (!tags && Object.keys(plan.settings.projections).length > 0)
    throw refuse('"x-projections" in its metadata would hide nothing')
  if (!tags) warn(`${subject}, so "writeOnly" in its metadata hides nothing. ${REMEDY}`)

  const named = side === 'input' && plan.route.options.consumes !== undefined ? plan.consumes.formats : []
  const text = named.find(({ converter }) => TEXT_FORMATS.includes(converter?.name ?? ''))
  if (text)
    warn(`${subject}, so "${text.converter!.name}" cannot take the types of its values from it. ${REMEDY}`)
}

/** Warns if a schema library would fill its defaults into a merge patch, and the suite cannot remove those defaults. */
export function checkPatchDefaults({ modelled }: RequestSchema, { consumes }: RoutePlan, warn: Warn): void {
  const hasDefault = [...reachableFrom(modelled.model.shape)].some(({ keywords }) => 'default' in keywords)
  if (hasDefault && consumes.formats.some(({ parsed }) => parsed.essence === MERGE_PATCH))
    warn("the body's schema has defaults, which its library also fills into a merge patch. Remove them.")
}
