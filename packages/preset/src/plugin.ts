import converters, { type ConvertersOptions } from '@fastify-conneg/converters'
import core, { type CoreOptions } from '@fastify-conneg/core'
import exceptions, { type ExceptionsOptions } from '@fastify-conneg/exceptions'
import interceptors, { type InterceptorsOptions } from '@fastify-conneg/interceptors'
import views, { type ViewsOptions } from '@fastify-conneg/views'
import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'

export interface ConnegOptions
  extends CoreOptions, ConvertersOptions, ViewsOptions, InterceptorsOptions, ExceptionsOptions {}

async function register(app: FastifyInstance, options: ConnegOptions): Promise<void> {
  for (const plugin of [core, converters, views, interceptors, exceptions])
    await app.register(plugin as FastifyPluginAsync<ConnegOptions>, options)
}

/**
 * Content negotiation for Fastify: the whole suite in one plugin.
 *
 * @example
 * await app.register(conneg)
 * app.get('/movies', { produces: ['json', 'xml', 'csv'] }, listMovies)
 */
export const conneg: FastifyPluginAsync<ConnegOptions> = fastifyPlugin(register, {
  name: 'fastify-conneg',
  fastify: '5.x',
})
