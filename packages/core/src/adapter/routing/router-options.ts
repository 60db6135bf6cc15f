import type { FastifyInstance } from 'fastify'

export interface RouterOptions {
  caseSensitive: boolean
  ignoreTrailingSlash: boolean
  ignoreDuplicateSlashes: boolean
  useSemicolonDelimiter: boolean
  allowUnsafeRegex: boolean
  maxParamLength: number
}

/** The router's options, whether the app has set them under `routerOptions` or at the top level. */
export function routerOptionsOf(app: FastifyInstance): RouterOptions {
  const config = app.initialConfig as Partial<RouterOptions> & { routerOptions?: Partial<RouterOptions> }
  const inner = config.routerOptions ?? {}
  const flag = (name: Exclude<keyof RouterOptions, 'maxParamLength'>) =>
    inner[name] === true || config[name] === true
  return {
    caseSensitive: inner.caseSensitive ?? config.caseSensitive ?? true,
    ignoreTrailingSlash: flag('ignoreTrailingSlash'),
    ignoreDuplicateSlashes: flag('ignoreDuplicateSlashes'),
    useSemicolonDelimiter: flag('useSemicolonDelimiter'),
    allowUnsafeRegex: flag('allowUnsafeRegex'),
    maxParamLength: Math.max(inner.maxParamLength ?? 0, config.maxParamLength ?? 0),
  }
}
