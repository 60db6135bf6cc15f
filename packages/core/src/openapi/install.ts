import type { Converter } from '@fastify-conneg/model'
import { whenLoaded } from '@fastify-conneg/model/internal/converters'
import { stringifyJson } from '@fastify-conneg/model/internal/data'
import { anyShape } from '@fastify-conneg/model/internal/schema'
import type { FastifyInstance } from 'fastify'
import type { Core } from '../setup/core.js'

type Generator = (options?: { yaml?: boolean }) => unknown

/**
 * Makes `app.swagger()` describe what the routes really read and write. It wraps that decorator, because the options
 * of @fastify/swagger are private and a route's `swaggerTransform` would replace the app's `transform`.
 */
export function installOpenApi(core: Core): void {
  core.app.addHook('onReady', async () => {
    const decorators = findDecorators(core)
    if (decorators.length === 0) return
    const { generateDocument } = await import('./generate.js')
    const yaml = core.planner.convertersOf(core.app).named('yaml')
    if (yaml) await whenLoaded(yaml, () => undefined)

    for (const { owner, name } of decorators) {
      const original = owner[name]!.bind(owner)
      let document: unknown
      let text: string | undefined
      owner[name] = (options) => {
        document ??= generateDocument(core, original)
        return options?.yaml ? (text ??= toYaml(document, yaml)) : document
      }
    }
  })
}

/**
 * Finds the decorators of @fastify/swagger in the scopes above and below `core`. An app with two documents has two
 * decorators with different names.
 */
function findDecorators(core: Core): { owner: Record<string, Generator>; name: string }[] {
  const owners = new Set<FastifyInstance>()
  for (const scope of new Set([core.app, ...core.routes.map((route) => route.scope)])) {
    if (!scope.hasPlugin('@fastify/swagger')) continue
    // A scope inherits from the one above it.
    for (let next: unknown = scope; next; next = Object.getPrototypeOf(next))
      owners.add(next as FastifyInstance)
  }
  return [...owners].flatMap((scope) => {
    const owner = scope as unknown as Record<string, Generator>
    // The generator is anonymous, unlike the function that serves a static document and the app's own functions.
    const isGenerator = (name: string) =>
      typeof owner[name] === 'function' && owner[name].name === '' && owner[name].length === 1
    return Object.keys(owner)
      .filter((name) => /swagger|openapi/i.test(name) && isGenerator(name))
      .map((name) => ({ owner, name }))
  })
}

/** Falls back to JSON, which is valid YAML, if no converter can write the document synchronously. */
function toYaml(document: unknown, converter: Converter | undefined): string {
  const text = converter?.write?.(document, {
    mediaType: 'application/yaml',
    parameters: {},
    charset: 'utf-8',
    pretty: true,
    schema: undefined,
    shape: anyShape,
  })
  return typeof text === 'string' ? text : stringifyJson(document, 2)
}
