import { coreOf, type RoutePlan } from '@fastify-conneg/core/internal'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import { anyShape } from '@fastify-conneg/model/internal/schema'
import { distinctFormats, titleOf } from '../previews.js'
import { extensionFor } from '../shared/file-name.js'
import type { Field, Operation, ResponseFormat } from '../shared/page-data.js'
import { syntaxOf } from '../shared/syntax.js'
import { fieldFor, propertiesOf } from './fields.js'
import { parameterNames, pathParts, schemaText, type Endpoint } from './routes.js'

// The form has other inputs for these headers, or the browser sets them.
const SKIPPED_HEADERS = ['accept', 'content-type', 'content-length', 'cookie', 'host']

const FIELD_SELECTION_FIELDS: Field[] = [
  { name: 'fields', hint: 'properties to keep, with commas' },
  { name: 'exclude', hint: 'properties to leave out' },
].map((field) => ({ ...field, in: 'querystring', kind: 'text', required: false, values: [] }))

/** Describes a route's form, without bodies and links. */
export function operationOf(endpoint: Endpoint): Operation {
  const { method, url, plans } = endpoint
  const query = distinct(plans.flatMap((plan) => fieldsOf(plan, 'querystring')))
  const selection = plans.some(({ route }) => route.options.fields) ? FIELD_SELECTION_FIELDS : []
  return {
    method,
    url,
    summary: schemaText(endpoint, 'summary'),
    description: schemaText(endpoint, 'description'),
    path: pathParts(url),
    parameters: distinct([...pathFields(endpoint), ...query, ...selection, ...plans.flatMap(headerFields)]),
    otherQuery: query.length === 0 && method === 'GET' ? '' : undefined,
    accepts: responseFormats(plans),
    bodies: [],
    opens:
      method === 'GET' && plans.some(({ offers }) => offers.all.some(({ browsersOnly }) => browsersOnly)),
    related: [],
  }
}

/** Returns the formats that these routes write. */
export function responseFormats(plans: readonly RoutePlan[]): ResponseFormat[] {
  const listed = plans.flatMap(({ negotiates, offers }) => (negotiates ? offers.listed : []))
  const offers = [...distinctFormats(listed), ...listed.filter(({ converter }) => !converter)].filter(
    (offer, index, all) => index === all.findIndex(({ mediaType }) => mediaType === offer.mediaType),
  )
  if (offers.length === 0) return [{ title: 'Any', mediaType: '*/*', accept: '*/*', extension: 'bin' }]
  return offers.map((offer) => ({
    title: titleOf(offer, offers),
    mediaType: offer.mediaType,
    accept: acceptFor(offer),
    extension: extensionFor(offer.name, offer.mediaType),
  }))
}

/**
 * Returns the `Accept` header for an offer. The script reads problems only in JSON and XML, so the header asks for a
 * JSON problem if the problem would otherwise be in YAML or CBOR.
 */
function acceptFor({ mediaType, converter }: Offer): string {
  return converter?.writesProblems && !syntaxOf(mediaType)
    ? `${mediaType};q=0.9, application/problem+json`
    : mediaType
}

function fieldsOf(
  { route, settings, projection }: RoutePlan,
  part: 'params' | 'querystring' | 'headers',
): Field[] {
  const schemas = (route.options.schema ?? {}) as Record<string, unknown>
  const schema = schemas[part] ?? (part === 'querystring' ? schemas.query : undefined)
  if (schema === undefined) return []
  const modelled = coreOf(route.scope).planner.schemas.get(schema, 'input', route.scope)
  const shape = modelled.projected(
    settings.projections,
    typeof projection === 'string' ? projection : undefined,
  )
  return propertiesOf(shape).map((property) => fieldFor(property, part))
}

function pathFields({ url, plans }: Endpoint): Field[] {
  const declared = plans.flatMap((plan) => fieldsOf(plan, 'params'))
  return parameterNames(url).map((name, index, names) => ({
    ...(declared.find((field) => field.name === name) ?? {
      ...fieldFor({ name, shape: anyShape, required: true, default: undefined }, 'params'),
      hint: name === '*' ? 'the rest of the path' : 'string',
    }),
    kind: 'text',
    required: name !== '*' && !(url.endsWith('?') && index === names.length - 1),
  }))
}

function headerFields(plan: RoutePlan): Field[] {
  const { version } = (plan.route.constraints ?? {}) as { version?: string }
  const declared = fieldsOf(plan, 'headers').filter(
    ({ name }) => !SKIPPED_HEADERS.includes(name.toLowerCase()),
  )
  if (version === undefined) return declared
  return [
    {
      name: 'accept-version',
      in: 'headers',
      kind: 'text',
      required: true,
      hint: 'string',
      values: [version],
    },
    ...declared,
  ]
}

function distinct(fields: readonly Field[]): Field[] {
  return fields.filter(
    (field, index) =>
      index === fields.findIndex((other) => other.name === field.name && other.in === field.in),
  )
}
