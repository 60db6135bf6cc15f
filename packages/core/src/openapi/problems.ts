import type { Shape } from '@fastify-conneg/model'
import { problemSchema } from '@fastify-conneg/model/internal/basics'
import type { Offer } from '@fastify-conneg/model/internal/converters'
import { variantsOf, type SchemaNode } from '@fastify-conneg/model/internal/schema'
import { takesBody } from '../plan/consumes.js'
import type { RoutePlan } from '../plan/route-plan.js'
import type { Components, Media, MediaMap } from './document.js'
import { withXml } from './schema-walk.js'

const text = (description: string) => ({ type: 'string', description })
const list = (items: object, description: string) => ({
  type: 'array',
  description,
  xml: { wrapped: true },
  items: { ...items, xml: { name: 'i' } },
})

const PROBLEM = {
  type: 'object',
  description: 'The details of an error, as RFC 9457 defines them.',
  xml: problemSchema.xml,
  properties: {
    ...problemSchema.properties,
    code: text("The error's stable code."),
    line: { type: 'integer', description: 'The line at which a text is malformed.' },
    row: { type: 'integer', description: "The row of a table's first fault." },
    column: { type: 'integer', description: 'The column in that line or row.' },
    errors: list(
      {
        type: 'object',
        properties: {
          pointer: text('The place of the value, as a JSON pointer.'),
          detail: text('What is wrong with it.'),
          code: text("The validator's keyword, or another stable name for the fault."),
          params: {
            type: 'object',
            additionalProperties: true,
            description: 'What a message for that code needs.',
          },
          sheet: text("The sheet of a workbook's bad cell."),
          row: { type: 'integer', description: 'The row of a bad cell, numbered as in a spreadsheet.' },
          column: { type: 'integer', description: 'Its column.' },
          value: text('What the cell holds.'),
          in: text('The part of the request, unless it is the body.'),
        },
      },
      'What failed validation. For a table, each bad cell.',
    ),
    available: list({ type: 'string' }, 'The media types on offer, in a 406.'),
  },
  required: ['type', 'title', 'status'],
  additionalProperties: true,
}

/** Returns a function that creates a `$ref` to the problem schema. The first call adds that schema to the document. */
export function problemReference(components: Components): () => SchemaNode {
  let name: string | undefined
  return () => ({
    $ref: components.referenceTo((name ??= components.add('Problem', structuredClone(PROBLEM)))),
  })
}

/**
 * Describes a problem in each offer. `declared` returns the route's own description. Its XML root is always that of a
 * problem.
 */
export function problemContent(offers: readonly Offer[], declared: (offer: Offer) => Media): MediaMap {
  const entries = offers.map((offer): [string, Media] => {
    const media = declared(offer)
    const isXml = offer.parsed.subtype.endsWith('xml')
    return [
      offer.mediaType,
      isXml && media.schema ? { ...media, schema: withXml(media.schema, problemSchema.xml) } : media,
    ]
  })
  return Object.fromEntries(entries)
}

/** Whether a schema describes a problem, and not data that a handler sends under an error status. */
export function isProblem(shape: Shape): boolean {
  const members = Object.keys(problemSchema.properties)
  return variantsOf(shape).every(
    (variant) =>
      variant.kind === 'object' && members.filter((name) => variant.properties.has(name)).length > 1,
  )
}

/** Returns the status and description of each error response that a route can send but does not describe. */
export function undescribedErrors(
  plan: RoutePlan,
  method: string,
  described: readonly string[],
): [string, string][] {
  const { schema = {}, fields, revision } = plan.route.options
  const { strategies } = plan.settings
  const readsBody = takesBody(method) && (plan.consumes.declared || schema.body !== undefined)
  const validates = [schema.querystring, schema.params, schema.headers].some((part) => part !== undefined)
  const choosesByName = strategies.some(
    (strategy) => strategy === 'parameter' || typeof strategy === 'function',
  )
  const errors: [status: string, description: string, possible: boolean][] = [
    ['400', 'The request is malformed or not valid.', readsBody || validates || fields === true],
    ['406', 'No format on offer is acceptable.', plan.declaresProduces || choosesByName],
    ['412', 'The resource is not at the revision that the request asks for.', revision !== undefined],
    ['415', "The body's media type or charset cannot be read.", readsBody],
    ['default', 'Any other error.', true],
  ]
  const covers = (status: string) =>
    [status, `${status[0]}XX`, 'default'].some((key) => described.includes(key))
  return errors
    .filter(([status, , possible]) => possible && !covers(status))
    .map(([status, why]) => [status, why])
}
