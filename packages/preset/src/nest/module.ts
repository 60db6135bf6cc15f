import { connegError } from '@fastify-conneg/model/internal'
import { ConfigurableModuleBuilder, Inject, Module, Optional, type NestModule } from '@nestjs/common'
import { ApplicationConfig, HttpAdapterHost } from '@nestjs/core'
import type { FastifyInstance } from 'fastify'
import { conneg, type ConnegOptions } from '../plugin.js'
import { ProblemFilter } from './filter.js'

const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } = new ConfigurableModuleBuilder<ConnegOptions>()
  .setClassMethodName('forRoot')
  .build()

/**
 * Registers the suite in a NestJS app on Fastify, and answers the exceptions that no filter takes with problems.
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

  /** Nest calls it once there is an adapter, in a testing module too, and before it declares any route. */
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
    // Nest asks its global filters from the last to the first, and the app's own must win.
    this.config.getGlobalFilters().unshift(new ProblemFilter(adapter, app))
  }
}

// Nest's decorators are of the older kind, for which this project is not compiled.
Module({})(ConnegModule)
Inject(HttpAdapterHost)(ConnegModule, undefined, 0)
Inject(ApplicationConfig)(ConnegModule, undefined, 1)
Inject(MODULE_OPTIONS_TOKEN)(ConnegModule, undefined, 2)
Optional()(ConnegModule, undefined, 2)
