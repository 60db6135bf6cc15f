export interface MediaType {
  type: string
  subtype: string
  /** `type/subtype`, in lower case. */
  essence: string
  /** The parameters by lower-case name, in their original order. The values have no quotes. */
  parameters: Readonly<Record<string, string>>
}

// RFC 9110 §5.6.2, §5.6.4 and §5.6.6
const TOKEN = "[!#$%&'*+.^_`|~\\w-]+"
const ESSENCE = new RegExp(`[ \\t]*(${TOKEN})/(${TOKEN})[ \\t]*`, 'y')
const PARAMETER = new RegExp(
  `;[ \\t]*(?:(${TOKEN})=(?:(${TOKEN})|"((?:[^"\\\\\\r\\n]|\\\\.)*)")[ \\t]*)?`,
  'y',
)

const NO_PARAMETERS: Readonly<Record<string, string>> = Object.freeze(
  Object.create(null) as Record<string, string>,
)

/** Parses a media type or range. Returns `undefined` if it is malformed. */
export function parseMediaType(text: string): MediaType | undefined {
  ESSENCE.lastIndex = 0
  const head = ESSENCE.exec(text)
  if (!head) return undefined
  const parameters =
    ESSENCE.lastIndex === text.length ? NO_PARAMETERS : parseParameters(text, ESSENCE.lastIndex)
  if (!parameters) return undefined
  const type = head[1]!.toLowerCase()
  const subtype = head[2]!.toLowerCase()
  return { type, subtype, essence: `${type}/${subtype}`, parameters }
}

function parseParameters(text: string, start: number): Record<string, string> | undefined {
  const parameters = Object.create(null) as Record<string, string>
  PARAMETER.lastIndex = start
  while (PARAMETER.lastIndex < text.length) {
    const match = PARAMETER.exec(text)
    if (!match) return undefined
    if (match[1]) parameters[match[1].toLowerCase()] ??= match[2] ?? match[3]!.replace(/\\(.)/g, '$1')
  }
  return parameters
}

export function isRange({ type, subtype }: MediaType): boolean {
  return type === '*' || subtype.startsWith('*')
}

/**
 * How specifically `range` matches `mediaType`, ignoring parameters: from 0 for a range of all types to 3 for an exact
 * match. It is -1 if the range does not match.
 */
export function typeSpecificity(range: MediaType, mediaType: MediaType): number {
  if (range.type === '*') return range.subtype === '*' ? 0 : -1
  if (range.type !== mediaType.type) return -1
  if (range.subtype === mediaType.subtype) return 3
  if (range.subtype === '*') return 1
  return range.subtype.startsWith('*+') && mediaType.subtype.endsWith(range.subtype.slice(1)) ? 2 : -1
}

const TYPE_SCORE_FACTOR = 1000

/**
 * How specifically `range` matches `mediaType`, or -1 if it does not. The media type must have all the parameters of
 * the range, except `charset`. A matching `charset` only raises the score.
 */
export function specificity(range: MediaType, mediaType: MediaType): number {
  let score = typeSpecificity(range, mediaType) * TYPE_SCORE_FACTOR
  if (score < 0) return -1
  if (range.parameters === NO_PARAMETERS) return score
  for (const name in range.parameters) {
    if (range.parameters[name]!.toLowerCase() === mediaType.parameters[name]?.toLowerCase()) score++
    else if (name !== 'charset') return -1
  }
  return score
}

/** The same type with other parameters. */
export function withParameters(
  mediaType: MediaType,
  parameters: readonly (readonly [string, string])[],
): MediaType {
  return {
    ...mediaType,
    parameters:
      parameters.length === 0
        ? NO_PARAMETERS
        : Object.assign(Object.create(null) as object, Object.fromEntries(parameters)),
  }
}
