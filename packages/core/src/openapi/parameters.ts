import type { Plan } from '../plan/plan.js'
import type { ApiDocument, Operation } from './document.js'

interface QueryParameter {
  name: string
  description: string
  schema: { type: 'string'; enum?: string[] }
}

/** Lists the query parameters that the suite reads for the handlers of an operation, unless the app has. */
export function addParameters(operation: Operation, plans: readonly Plan[], { swagger }: ApiDocument): void {
  for (const { name, description, schema } of [...formatParameter(plans), ...plans.flatMap(parametersOf)]) {
    if (operation.parameters?.some((parameter) => parameter.in === 'query' && parameter.name === name))
      continue
    operation.parameters ??= []
    operation.parameters.push({
      name,
      in: 'query',
      required: false,
      description,
      ...(swagger ? schema : { schema }),
    })
  }
}

function formatParameter(plans: readonly Plan[]): QueryParameter[] {
  const settings = plans[0]?.settings
  if (!settings?.strategies.includes('parameter')) return []
  const names = new Set(plans.flatMap(({ offers }) => offers.listed.map(({ name }) => name)))
  const description = 'The format of the response.'
  return [{ name: settings.parameter, description, schema: { type: 'string', enum: [...names] } }]
}

function parametersOf({ route, offers }: Plan): QueryParameter[] {
  const text = (name: string, description: string): QueryParameter => ({
    name,
    description,
    schema: { type: 'string' },
  })
  const selection = [
    text('fields', 'The fields to keep, with commas between them and dots for nested ones.'),
    text('exclude', 'The fields to leave out, written as in `fields`.'),
  ]
  return [
    ...(route.options.fields ? selection : []),
    ...offers.listed.flatMap(({ converter, name }) =>
      (converter?.parameters ?? []).map((parameter) => text(parameter, `Read by the ${name} format.`)),
    ),
  ]
}
