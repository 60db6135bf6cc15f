import { coreOf } from '@fastify-conneg/core/internal'
import type { FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'

export interface ViewsOptions {
  views?: Record<string, never>
}

export const views: FastifyPluginAsync<ViewsOptions> = fastifyPlugin(async (app) => void coreOf(app), {
  name: '@fastify-conneg/views',
  fastify: '5.x',
})
