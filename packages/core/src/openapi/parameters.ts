import type { Plan } from '../plan/plan.js'
import { isRetrieval } from '../request/stamp.js'
import type { ApiDocument, Operation } from './document.js'

interface Read {
  name: string
  in: 'query' | 'header'
  description: string
  /** The allowed values. It is absent if any string is allowed. */
  values?: string[]
}

const SELECTION: Read[] = [
  {
    name: 'fields',
    in: 'query',
    description: 'The fields to keep, with commas between them and dots for nested ones.',
  },
  { name: 'exclude', in: 'query', description: 'The fields to leave out, written as in `fields`.' },
]
const REVALIDATION: Read[] = [
  {
    name: 'If-None-Match',
    in: 'header',
    description: 'The `ETag` that the client has. While it holds, the answer is 304.',
  },
]
const GUARDS: Read[] = [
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
  plans: readonly Plan[],
  method: string,
  { swagger }: ApiDocument,
): void {
  const all = [...formatParameter(plans), ...plans.flatMap((plan) => parametersOf(plan, method))]
  for (const { values, ...read } of all) {
    const spelling = (name: string) => (read.in === 'header' ? name.toLowerCase() : name)
    const listed = (operation.parameters ??= [])
    if (listed.some((other) => other.in === read.in && spelling(other.name) === spelling(read.name))) continue
    const schema = { type: 'string', ...(values && { enum: values }) }
    listed.push({ ...read, required: false, ...(swagger ? schema : { schema }) })
  }
}

function formatParameter(plans: readonly Plan[]): Read[] {
  const settings = plans[0]?.settings
  if (!settings?.strategies.includes('parameter')) return []
  const values = [...new Set(plans.flatMap(({ offers }) => offers.listed.map(({ name }) => name)))]
  return [{ name: settings.parameter, in: 'query', description: 'The format of the response.', values }]
}

function parametersOf({ route, offers }: Plan, method: string): Read[] {
  const { fields, revision } = route.options
  const conditions = isRetrieval(method) ? REVALIDATION : GUARDS
  return [
    ...(fields ? SELECTION : []),
    ...offers.listed.flatMap(({ converter, name: format }) =>
      (converter?.parameters ?? []).map((name): Read => ({
        name,
        in: 'query',
        description: `Read by the ${format} format.`,
      })),
    ),
    ...(revision ? conditions : []),
  ]
}
