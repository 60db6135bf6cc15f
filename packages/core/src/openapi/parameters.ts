import type { RoutePlan } from '../plan/route-plan.js'
import { isGetOrHead } from '../request/conditional/cache-validators.js'
import type { ApiDocument, Operation } from './document.js'

interface SuiteParameter {
  name: string
  in: 'query' | 'header'
  description: string
  /** The allowed values. It is absent if any string is allowed. */
  values?: string[]
}

const SELECTION_PARAMETERS: SuiteParameter[] = [
  {
    name: 'fields',
    in: 'query',
    description: 'The fields to keep, with commas between them and dots for nested ones.',
  },
  { name: 'exclude', in: 'query', description: 'The fields to leave out, written as in `fields`.' },
]
const READ_PRECONDITIONS: SuiteParameter[] = [
  {
    name: 'If-None-Match',
    in: 'header',
    description: 'The `ETag` that the client has. While it holds, the answer is 304.',
  },
]
const WRITE_PRECONDITIONS: SuiteParameter[] = [
  {
    name: 'If-Match',
    in: 'header',
    description: 'The `ETag` that the client has. Once it is stale, the answer is 412.',
  },
  { name: 'If-None-Match', in: 'header', description: 'With `*`, the answer is 412 if the resource exists.' },
]

/**
 * Adds the query parameters and headers that the suite reads to an operation, unless the app has already listed them.
 */
export function addParameters(
  operation: Operation,
  plans: readonly RoutePlan[],
  method: string,
  { swagger }: ApiDocument,
): void {
  const all = [...formatParameter(plans), ...plans.flatMap((plan) => parametersOf(plan, method))]
  for (const { values, ...parameter } of all) {
    const spelling = (name: string) => (parameter.in === 'header' ? name.toLowerCase() : name)
    const listed = (operation.parameters ??= [])
    if (
      listed.some((other) => other.in === parameter.in && spelling(other.name) === spelling(parameter.name))
    )
      continue
    const schema = { type: 'string', ...(values && { enum: values }) }
    listed.push({ ...parameter, required: false, ...(swagger ? schema : { schema }) })
  }
}

function formatParameter(plans: readonly RoutePlan[]): SuiteParameter[] {
  const settings = plans[0]?.settings
  if (!settings?.strategies.includes('parameter')) return []
  const values = [...new Set(plans.flatMap(({ offers }) => offers.listed.map(({ name }) => name)))]
  return [{ name: settings.parameter, in: 'query', description: 'The format of the response.', values }]
}

function parametersOf({ route, offers }: RoutePlan, method: string): SuiteParameter[] {
  const { fields, revision } = route.options
  const conditions = isGetOrHead(method) ? READ_PRECONDITIONS : WRITE_PRECONDITIONS
  return [
    ...(fields ? SELECTION_PARAMETERS : []),
    ...offers.listed.flatMap(({ converter, name: format }) =>
      (converter?.parameters ?? []).map((name): SuiteParameter => ({
        name,
        in: 'query',
        description: `Read by the ${format} format.`,
      })),
    ),
    ...(revision ? conditions : []),
  ]
}
