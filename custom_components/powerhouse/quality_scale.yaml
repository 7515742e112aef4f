# Our own assessment. Home Assistant grades only the integrations that it ships.
rules:
  # Bronze
  action-setup: done
  appropriate-polling:
    status: done
    comment: States are polled at the wire's speed and settings rarely; deadbands spare the recorder.
  brands:
    status: done
    comment: The icon is in the integration's own brand folder.
  common-modules: done
  config-flow: done
  config-flow-test-coverage: done
  dependency-transparency: done
  docs-actions: done
  docs-conditions: done
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers: done
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data: done
  test-before-configure: done
  test-before-setup:
    status: exempt
    comment: >-
      A line must load while its port or its devices are off, so that lockouts stay visible and a
      synchronizer shows within seconds of being switched on. It reconnects by itself, and a repair
      names the cause of a port that stays shut.
  unique-config-entry: done

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable:
    status: done
    comment: >-
      Buttons, guards and event entities stay available, because Home Assistant drops a call to an
      unavailable entity without an error, and a refused abort must be heard.
  integration-owner:
    status: exempt
    comment: >-
      Code owners are accounts on the host of the repository, which is not published yet. The
      manifest's list is empty until it is.
  log-when-unavailable: done
  parallel-updates: done
  reauthentication-flow:
    status: exempt
    comment: RS-485 has no authentication.
  test-coverage: done

  # Gold
  devices: done
  diagnostics: done
  discovery:
    status: exempt
    comment: >-
      The devices announce nothing, and a USB adapter's id does not say what is wired to it. The
      set-up can scan a line instead.
  discovery-update-info:
    status: exempt
    comment: Nothing is discovered, so there is no address to update.
  docs-data-update: done
  docs-examples: done
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices:
    status: exempt
    comment: A line cannot list its devices. Users add each as a subentry, with no restart.
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default: done
  entity-translations: done
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: exempt
    comment: Silence is normal for a synchronizer. A device goes when its subentry is removed.

  # Platinum
  async-dependency: done
  inject-websession:
    status: exempt
    comment: It makes no HTTP requests.
  strict-typing: done
