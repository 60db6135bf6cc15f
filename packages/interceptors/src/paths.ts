import { decodeIfValid, type RouterOptions } from '@fastify-conneg/core/internal'
import { PARAMETER, REST, type Segment } from './path-pattern.js'

/** The segments of a route's URL. */
export function routeSegments(url: string, { caseSensitive }: RouterOptions): Segment[] {
  const segments = withoutExpressions(url, '*').split('/').filter(Boolean)
  return segments.map((segment): Segment => {
    if (segment.includes('*') || segment.endsWith('?')) return REST
    if (segment.replaceAll('::', '').includes(':')) return PARAMETER
    return (caseSensitive ? segment : segment.toLowerCase()).replaceAll('::', ':')
  })
}

/**
 * Matches text that ends in a parameter's name. The router treats a parenthesis as the start of a regular expression
 * only there. A doubled colon is literal text.
 */
const ENDS_IN_PARAMETER = /(?<!:)(?:::)*:[^/.():-]+$/

/**
 * Replaces each regular expression in a route's URL with `mark`, because an expression may contain slashes and
 * asterisks.
 */
export function withoutExpressions(url: string, mark = ''): string {
  let depth = 0
  return url.replace(/\\.|[^]/g, (token, at: number) => {
    if (token === '(' && (depth > 0 || ENDS_IN_PARAMETER.test(url.slice(0, at)))) depth++
    if (depth === 0) return token
    return token === ')' && --depth === 0 ? mark : ''
  })
}

/**
 * Returns a function that rebuilds a path from a route's URL and a request's parameters. The path ends in a slash only
 * if the last parameter does, or is empty.
 */
export function createPathBuilder(url: string): (params: Record<string, unknown>) => string {
  const pattern = withoutExpressions(url, '()').replace(/\/$/, '')
  const optional = /\/:(\w+)(?:\(\))?\?$/.exec(pattern)
  const encode = (text: string) => text.replace(/[%/;?#]/g, encodeURIComponent)
  return (params) =>
    (optional && params[optional[1]!] === undefined ? pattern.slice(0, optional.index) : pattern).replace(
      /::|:([^/.?(-]+)(?:\(\))?\??|\*/g,
      (token, name: string = token) => {
        if (token === '::') return ':'
        const value = typeof params[name] === 'string' ? params[name] : ''
        return token === '*' ? value.split('/').map(encode).join('/') : encode(value)
      },
    )
}

/**
 * One segment of a request's path. It is split before it is decoded, to distinguish a separator from an escaped ";",
 * "=" or ",".
 */
export interface PathSegment {
  /** The decoded segment, as the router passes it to a parameter. */
  routed: string
  /** The decoded segment without its matrix variables. */
  withoutVariables: string
  variables: [name: string, values: string[]][]
}

/**
 * Splits a request's path into segments. Both the interceptors' patterns and `matrixVariables` use it, so that they
 * agree.
 */
export function parsePath(path: string, router: RouterOptions): PathSegment[] {
  const segments = (router.ignoreDuplicateSlashes ? path.replace(/\/+/g, '/') : path)
    .split('/')
    .slice(1)
    .map(parseSegment)
  const endIndex = router.useSemicolonDelimiter
    ? segments.findIndex(({ routed, withoutVariables: bare }) => routed !== bare)
    : -1
  if (endIndex < 0) return segments
  // The router ends the path at the first semicolon.
  const { withoutVariables: bare } = segments[endIndex]!
  return [
    ...segments.slice(0, endIndex),
    {
      routed: bare,
      withoutVariables: bare,
      variables: segments.slice(endIndex).flatMap(({ variables }) => variables),
    },
  ]
}

function parseSegment(sent: string): PathSegment {
  const [bare = '', ...pairs] = sent.split(';')
  const variables = pairs.filter(Boolean).map((pair): PathSegment['variables'][number] => {
    const [name = '', ...value] = pair.split('=')
    return [decodeIfValid(name), value.join('=').split(',').map(decodeIfValid)]
  })
  return { routed: decodeIfValid(sent), withoutVariables: decodeIfValid(bare), variables }
}

/**
 * Returns the possible interpretations of a request's path. One is the router's. The others are those of a handler that
 * uses a parameter as a file path, or strips matrix variables from it. An interceptor runs if it applies to any of
 * them.
 */
export function interpretPath(sent: string, router: RouterOptions): string[][] {
  const path = parsePath(sent, router)
  const fold = (text: string) => (router.caseSensitive ? text : text.toLowerCase())
  const routed = path.map((segment) => fold(segment.routed))
  const nonEmpty = routed.filter(Boolean)
  if (!/[%;\\]|\/\./.test(sent))
    return nonEmpty.length === routed.length ? [routed] : [nonEmpty, trimEnd(routed)]
  const bare = path.map((segment) => fold(segment.withoutVariables))
  return [
    nonEmpty,
    trimEnd(routed),
    bare.filter(Boolean),
    trimEnd(bare),
    resolveDots(routed),
    resolveDots(bare),
  ]
}

function trimEnd(segments: string[]): string[] {
  return segments.at(-1) === '' ? segments.slice(0, -1) : segments
}

function resolveDots(segments: readonly string[]): string[] {
  const resolved: string[] = []
  for (const segment of segments.flatMap((each) => each.split(/[/\\]/))) {
    if (segment === '..') resolved.pop()
    else if (segment !== '' && segment !== '.') resolved.push(segment)
  }
  return resolved
}
