import { coreOf } from '@fastify-conneg/core/internal'
import type { BodyOptions } from '@fastify-conneg/model'
import { bodyRules, booleanRule, checkOptions } from '@fastify-conneg/model/internal/basics'
import { xmlValidation } from '@fastify-conneg/xml/internal'
import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { builtInConverters } from './built-ins.js'

export interface ConvertersOptions extends BodyOptions {
  /** `false` leaves only the converters in `converters`. */
  builtInConverters?: boolean
}

async function register(app: FastifyInstance, options: ConvertersOptions): Promise<void> {
  const core = coreOf(app)
  core.warnOfUnknown(options, 'fastify-conneg')
  const { builtInConverters: wanted = true, ...settings } = checkOptions(
    options,
    { ...bodyRules, builtInConverters: booleanRule },
    'fastify-conneg',
  )
  core.ajvExtension = xmlValidation
  core.configure(app, { ...settings, builtIns: wanted ? builtInConverters() : [] })
}

/**
 * Adds the built-in formats to the routes of a scope.
 *
 * @example
 * await app.register(core)
 * await app.register(converters, { pretty: true })
 */
export const converters: FastifyPluginAsync<ConvertersOptions> = fastifyPlugin(register, {
  name: '@fastify-conneg/converters',
  fastify: '5.x',
})
