import { connegError } from '@fastify-conneg/model/internal/basics'
import { ConfigurableModuleBuilder, Inject, Module, Optional, type NestModule } from '@nestjs/common'
import { ApplicationConfig, HttpAdapterHost } from '@nestjs/core'
import type { FastifyInstance } from 'fastify'
import { conneg, type ConnegOptions } from '../plugin.js'
import { ProblemFilter } from './filter.js'

const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } = new ConfigurableModuleBuilder<ConnegOptions>()
  .setClassMethodName('forRoot')
  .build()

/**
 * Registers the suite in a NestJS app on Fastify. An exception that no filter catches is answered with a problem.
 *
 * @example
 * imports: [ConnegModule.forRoot({ produces: ['json', 'xml'] })]
 */
export class ConnegModule extends ConfigurableModuleClass implements NestModule {
  constructor(
    private readonly host: HttpAdapterHost,
    private readonly config: ApplicationConfig,
    private readonly options: ConnegOptions = {},
  ) {
    super()
  }

  /**
   * Nest calls this after the HTTP adapter exists and before it declares any route. It does so in a testing module too.
   */
  async configure(): Promise<void> {
    const adapter = this.host.httpAdapter
    if (adapter.getType() !== 'fastify') {
      throw connegError(
        'FST_CONNEG_MISSING_DEPENDENCY',
        'ConnegModule needs Fastify. Give NestFactory.create() a FastifyAdapter from @nestjs/platform-fastify.',
      )
    }
    const app = adapter.getInstance<FastifyInstance>()
    await app.register(conneg, this.options)
    if (this.options.exceptions === false) return
    // Nest tries its global filters from last to first, and the app's own filters must take precedence.
    this.config.getGlobalFilters().unshift(new ProblemFilter(adapter, app))
  }
}

// Nest uses legacy decorators, which this project's compiler options do not enable. They are called as functions.
Module({})(ConnegModule)
Inject(HttpAdapterHost)(ConnegModule, undefined, 0)
Inject(ApplicationConfig)(ConnegModule, undefined, 1)
Inject(MODULE_OPTIONS_TOKEN)(ConnegModule, undefined, 2)
Optional()(ConnegModule, undefined, 2)
