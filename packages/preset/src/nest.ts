// An entry of its own, so that only apps that import it need NestJS.
export { ConnegModule } from './nest/module.js'
