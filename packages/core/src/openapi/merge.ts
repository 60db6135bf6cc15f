import { isDeepStrictEqual } from 'node:util'
import type { MediaMap, Operation, Parameter } from './document.js'

/**
 * Merges a sibling handler's operation into the first handler's. If both set a field, the first handler's value wins.
 */
export function mergeOperation(target: Operation, sibling: Operation): void {
  const { requestBody, responses } = target
  if (target.parameters || sibling.parameters)
    target.parameters = mergeParameters(target.parameters ?? [], sibling.parameters ?? [])
  const body = requestBody ?? sibling.requestBody
  if (body) {
    body.required = requestBody?.required === true && sibling.requestBody?.required === true
    body.content = mergeContent(requestBody?.content, sibling.requestBody?.content)
  }
  for (const [status, response] of Object.entries(sibling.responses)) {
    const known = responses[status]
    responses[status] = { ...response, ...known }
    if (known?.content) responses[status].content = mergeContent(known.content, response.content)
  }
  for (const list of ['produces', 'consumes'] as const)
    if (sibling[list]) target[list] = [...new Set([...(target[list] ?? []), ...sibling[list]])]
  Object.assign(target, { ...sibling, ...target })
}

/**
 * A parameter is required only if both handlers require it. Path parameters come from the first handler, like the
 * path.
 */
function mergeParameters(first: readonly Parameter[], second: readonly Parameter[]): Parameter[] {
  const sameIn = (list: readonly Parameter[], parameter: Parameter) =>
    list.find((other) => other.name === parameter.name && other.in === parameter.in)
  const added = second.filter((parameter) => parameter.in !== 'path' && !sameIn(first, parameter))
  return [
    ...first.map((parameter) =>
      parameter.in === 'path' || sameIn(second, parameter)?.required
        ? parameter
        : { ...parameter, required: false },
    ),
    ...added.map((parameter) => ({ ...parameter, required: false })),
  ]
}

/** If both handlers have the same media type, the merged schema accepts the body of either. */
function mergeContent(first: MediaMap = {}, second: MediaMap = {}): MediaMap {
  const merged = { ...first }
  for (const [mediaType, media] of Object.entries(second)) {
    const known = (merged[mediaType] ??= media)
    const { schema = {} } = known
    const options = Object.keys(schema).join() === 'anyOf' ? (schema.anyOf as unknown[]) : [schema]
    if ([schema, ...options].some((option) => isDeepStrictEqual(option, media.schema ?? {}))) continue
    merged[mediaType] = { ...known, schema: { anyOf: [...options, media.schema ?? {}] } }
  }
  return merged
}
