// This is a separate entry point, so that only apps that import it need NestJS.
export { ConnegModule } from './nest/module.js'
