name: A device is read wrongly, or not at all / 装置读数有误或无法读取
description: Send a capture and the panel's values. / 请提供抓包文件和面板示值。
title: "[Device] "
body:
  - type: markdown
    attributes:
      value: |
        1. Perform the action **Powerhouse: Start capture** on the device's line.
        2. While it records, write down what the panel shows, and the time to the second.
        3. Perform **Stop capture**, and open the `url` that it returns.

        ---

        1. 对装置所在的总线执行动作 **Powerhouse：开始抓包**。
        2. 抓包期间，记下面板示值和当时的时间（精确到秒）。
        3. 执行 **停止抓包**，并打开返回的 `url`。

        [docs/capture.md](https://github.com/powerhouse-hydro/powerhouse/blob/main/docs/capture.md)
  - type: dropdown
    id: model
    attributes:
      label: Model / 型号
      options:
        - DZZB-5
        - PTQ2000C
        - PTQ2000C + PTX-1R
        - PTQ2000C + PFX-1
        - NHR-3800
        - Y-702
    validations:
      required: true
  - type: input
    id: nameplate
    attributes:
      label: Address, full type and firmware version / 地址、完整型号和软件版本
      description: From the nameplate and the panel. / 见铭牌和面板。
  - type: textarea
    id: capture
    attributes:
      label: The capture / 抓包文件
      description: >-
        Drag the `.txt` file here. If the moment has passed, attach the line's diagnostics
        (`.json`) too. Attachments are public. The diagnostics hold the names that you gave to
        units, channels and permissives. /
        请将 `.txt` 文件拖到此处。如果问题已经过去，请同时附上总线的诊断文件（`.json`）。
        附件是公开的。诊断文件含有您为机组、通道和允许条件所起的名称。
    validations:
      required: true
  - type: input
    id: moment
    attributes:
      label: When you read the panel / 读取面板的时间
      description: >-
        To the second, by Home Assistant's clock, while the capture ran. /
        抓包期间的时间，以 Home Assistant 的时钟为准，精确到秒。
      placeholder: "2027-03-01 14:05:30"
    validations:
      required: true
  - type: textarea
    id: panel
    attributes:
      label: What the panel showed at that moment / 当时的面板示值
      description: >-
        Each value with its unit, the lamps, and any PT ratio. A photo helps. /
        各项数值及单位、指示灯状态和 PT 变比。最好附上照片。
      placeholder: |
        System / 系统侧: 100.2 V, 50.01 Hz
        Incoming / 待并侧: 98.0 V, 49.30 Hz
    validations:
      required: true
  - type: textarea
    id: shown
    attributes:
      label: What Powerhouse showed or did / Powerhouse 的显示或行为
      description: Include any repair or error message. / 请附上修复提示或错误信息。
    validations:
      required: true
