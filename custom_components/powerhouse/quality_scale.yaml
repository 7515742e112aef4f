# Our own assessment. Home Assistant grades only the integrations that it ships.
# A rule is exempt only where its own text allows that. With Bronze rules open, we claim no tier.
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
  config-flow-test-coverage:
    status: todo
    comment: >-
      Every branch is covered, but several tests end at the form's error. The rule wants each to go
      on and finish the flow.
  dependency-transparency: done
  docs-actions: done
  docs-conditions:
    status: todo
    comment: They are in one table. The rule wants a page for each, with its use in the UI and in YAML.
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers:
    status: todo
    comment: They are in one table. The rule wants a page for each, with its use in the UI and in YAML.
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data:
    status: todo
    comment: A line's coordinator is in runtime_data, but its devices' recorders are in hass.data.
  test-before-configure: done
  test-before-setup:
    status: todo
    comment: >-
      A line loads without opening its port, so that lockouts stay visible while it is off. It
      reconnects by itself, and a repair names the cause of a port that stays shut. The rule wants
      the set-up to fail, and allows no exception.
  unique-config-entry: done

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable:
    status: todo
    comment: >-
      Readings follow the rule. Buttons, switches that stop a device, and event entities stay
      available while it is silent, because Home Assistant drops a call to an unavailable entity
      without an error, and a refused stop must be heard. The rule has no exception for that.
  integration-owner:
    status: todo
    comment: The manifest names no code owner, because the repository is not published yet.
  log-when-unavailable:
    status: todo
    comment: >-
      A device that falls silent is logged once, and once when it is back. One that is silent from
      the start is not logged, and a port that cannot be opened is logged as a warning, not as info.
  parallel-updates: done
  reauthentication-flow:
    status: todo
    comment: >-
      RS-485 has no authentication, but an esphome:// address can hold a key. A changed key starts
      no reauthentication; the user must reconfigure the line.
  test-coverage:
    status: todo
    comment: >-
      The total is above 95 %, but the rule asks that of every module. Several are below it, such as
      cli/server.py and simulator/command.py, which mostly run in the end-to-end tests.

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
  docs-examples:
    status: todo
    comment: >-
      The blueprints are installed with the integration and described in the manual. The rule wants
      them on the blueprint exchange or in Home Assistant's documentation.
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices:
    status: exempt
    comment: >-
      Adding a device is a big maintenance task: it must be wired and given an address. A line
      cannot list its devices, so users scan for it or add it, with no restart.
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default: done
  entity-translations: done
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: todo
    comment: >-
      Silence is normal for a synchronizer, so none is removed automatically. A device goes with its
      subentry, but the rule wants async_remove_config_entry_device, and allows no exception.

  # Platinum
  async-dependency: done
  inject-websession:
    status: exempt
    comment: It makes no HTTP requests.
  strict-typing:
    status: todo
    comment: >-
      mypy passes in strict mode, but the rule wants the typed LineEntry throughout, and several
      modules take a plain ConfigEntry.
