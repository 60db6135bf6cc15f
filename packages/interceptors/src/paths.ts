import { pathOf, type RouterOptions } from '@fastify-conneg/core/internal'
import { PARAMETER, REST, type Segment } from './path-pattern.js'

/** The segments of a route's URL. */
export function routeSegments(url: string, { caseSensitive }: RouterOptions): Segment[] {
  // A parameter's regular expression may hold slashes and stars of its own.
  const bare = url.replace(/(:\w+)\(.*\)/, '$1*')
  const segments = bare.split('/').filter(Boolean)
  return segments.map((segment): Segment => {
    if (segment.includes('*') || segment.endsWith('?')) return REST
    if (segment.replaceAll('::', '').includes(':')) return PARAMETER
    return (caseSensitive ? segment : segment.toLowerCase()).replaceAll('::', ':')
  })
}

export function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment)
  } catch {
    return segment
  }
}

/**
 * The ways to read a request's path: as the router does, and as a handler might that takes a parameter for a file's path
 * or strips matrix variables from it. An interceptor runs if it applies to any of them.
 */
export function readingsOf(url: string, { caseSensitive, useSemicolonDelimiter }: RouterOptions): string[][] {
  const path = useSemicolonDelimiter ? pathOf(url).split(';')[0]! : pathOf(url)
  const decode = (segment: string) =>
    caseSensitive ? decodeSegment(segment) : decodeSegment(segment).toLowerCase()
  const raw = path.split('/').slice(1)
  const routed = raw.map(decode)
  const filled = routed.filter(Boolean)
  if (!/[%;\\]|\/\./.test(path)) return filled.length === routed.length ? [routed] : [filled, trimEnd(routed)]
  const stripped = raw.map((segment) => decode(segment.split(';')[0]!))
  return [filled, trimEnd(routed), stripped.filter(Boolean), resolveDots(routed), resolveDots(stripped)]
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
