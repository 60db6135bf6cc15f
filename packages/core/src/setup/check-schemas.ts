import type { Shape } from '@fastify-conneg/model'
import { connegError, suggestName, unknownOptionWarnings } from '@fastify-conneg/model/internal/basics'
import {
  findHidingKeywords,
  findIneffectiveTag,
  isObject,
  isPropertyMap,
  isZod,
  rowsProperties,
  usedNodesOf,
  variantsOf,
} from '@fastify-conneg/model/internal/schema'
import { expandProjection, projectionNamesIn } from '@fastify-conneg/model/internal/shaping'
import { otherSchemasOf } from '../plan/declarations.js'
import { requiredButHidden } from '../plan/request-schemas.js'
import type { RoutePlan } from '../plan/route-plan.js'
import type { ModelledSchema, SchemaCache } from '../plan/schemas.js'
import { checkPatchDefaults, checkUnreadableSchema } from './check-library-schemas.js'

type Warn = (message: string) => void

const KEYWORDS = ['x-projections', 'x-rows', 'x-cell-format', 'xml', 'writeOnly']
const LIST_RULES = ['uniqueItems', 'contains', 'not', 'if', 'enum', 'const']
const XML_MEMBERS = ['name', 'namespace', 'prefix', 'attribute', 'wrapped', 'nodeType']

const badSchema = (message: string) => connegError('FST_CONNEG_BAD_SCHEMA', message)

/** Throws for errors in a route's schemas, and warns about likely mistakes. */
export function checkSchemas(plan: RoutePlan, schemas: SchemaCache, warn: Warn): void {
  const { route, settings, projection } = plan
  if (typeof projection === 'string') expandProjection(settings.projections, projection)
  for (const { modelled, key } of [...plan.responseSchemas.all, ...plan.requestSchemas.all]) {
    checkUnreadableSchema(modelled, plan, warn)
    checkKeywords(modelled, warn)
    checkTags(modelled, plan)
    checkRows(modelled.model.shape)
    if (modelled.side === 'output' && plan.negotiates && isPropertyMap(modelled.schema)) {
      const advice =
        "is a bare map of properties, which filters nothing. Write it as { type: 'object', properties: { ... } }."
      if (key !== undefined) throw badSchema(`The response schema for ${key} ${advice}`)
      warn(`a response schema ${advice}`)
    }
  }
  for (const requestSchema of plan.requestSchemas.all) {
    if (requestSchema.isJsonSchema || isZod(requestSchema.modelled.schema)) continue
    checkPatchDefaults(requestSchema, plan, warn)
    const required = requestSchema.possibleProjections.flatMap(({ shape }) => requiredButHidden(shape))
    for (const name of new Set(required))
      warn(
        `the body's schema demands "${name}", which a projection hides, so its clients can send no valid body. Make it optional.`,
      )
  }
  if (route.options.streamBody) checkStreamable(plan)
  for (const schema of otherSchemasOf(route)) {
    const { model } = schemas.get(schema, 'input', route.scope)
    const isTagged = model.isOpaque
      ? findHidingKeywords(schema as object)?.has('x-projections')
      : usedNodesOf(model).some(({ node }) => 'x-projections' in node)
    if (isTagged)
      throw badSchema(
        'The schema of a query, of parameters or of headers has "x-projections" tags, which hide only in bodies. Remove them.',
      )
  }
}

const checked = new WeakSet<ModelledSchema>()

function checkKeywords(modelled: ModelledSchema, warn: Warn): void {
  if (checked.has(modelled)) return
  const reached = usedNodesOf(modelled.model)
  const ineffective = findIneffectiveTag(modelled.model, reached)
  if (ineffective)
    throw badSchema(
      `A schema has an "x-projections" tag ${ineffective}, where it would hide nothing. Put it on a schema under "properties".`,
    )
  for (const { node } of isPropertyMap(modelled.schema) ? [] : reached) {
    for (const name in node) {
      const likely = suggestKeyword(name)
      if (!likely) continue
      const message = `A schema has the keyword "${name}". Did you mean "${likely}"?`
      const wouldExpose = likely === 'x-projections' || (likely === 'writeOnly' && modelled.side === 'output')
      if (wouldExpose) throw badSchema(`${message} As it is, it hides nothing.`)
      warn(message)
    }
    if (!isObject(node.xml)) continue
    const members = Object.entries(node.xml).filter(([name]) => !name.startsWith('x-'))
    unknownOptionWarnings(Object.fromEntries(members), XML_MEMBERS, 'xml').forEach(warn)
  }
  checked.add(modelled)
}

const suggestions = new Map<string, string | undefined>()

function suggestKeyword(keyword: string): string | undefined {
  if (!suggestions.has(keyword)) {
    const likely = KEYWORDS.includes(keyword) ? undefined : suggestName(keyword, KEYWORDS)
    suggestions.set(keyword, likely)
  }
  return suggestions.get(keyword)
}

function checkTags({ model }: ModelledSchema, { settings, negotiates }: RoutePlan): void {
  const tags = projectionNamesIn(model.shape)
  for (const tag of tags ?? []) expandProjection(settings.projections, tag)
  if (tags && !negotiates)
    throw badSchema(
      'A schema has "x-projections" tags, which "negotiate: false" would leave without effect. Remove one of the two.',
    )
}

/**
 * Checks the schemas of a route with `streamBody`. A rule for the whole list is an error, because it would be ignored
 * or applied to each row.
 */
function checkStreamable({ requestSchemas, negotiates }: RoutePlan): void {
  if (!negotiates)
    throw connegError(
      'FST_CONNEG_BAD_OPTION',
      '"negotiate: false" would leave "streamBody" without effect. Remove one of the two.',
    )
  for (const { modelled } of requestSchemas.all) {
    const { shape } = modelled.model
    if (shape.kind !== 'array' || shape.tuple.length > 0)
      throw badSchema(
        'With "streamBody", the body\'s schema must be a list with one schema for all its items.',
      )
    const rule =
      LIST_RULES.find((name) => shape.keywords[name]) ?? (Number(shape.keywords.minItems) > 1 && 'minItems')
    if (rule)
      throw badSchema(
        `With "streamBody", rows are validated one by one, so "${rule}" cannot be checked. Remove it, and check it in the handler.`,
      )
  }
}

function checkRows(shape: Shape): void {
  const given = shape.keywords['x-rows']
  if (given === undefined) return
  const names = [given].flat()
  const lists = rowsProperties(shape).filter((rows) =>
    variantsOf(rows.shape).some(({ kind }) => kind === 'array'),
  )
  if (names.length === 0 || new Set(lists).size < names.length)
    throw badSchema(
      `"x-rows" is ${JSON.stringify(given)}, but the schema has no such list. Name an array property, or several different ones.`,
    )
}
