# The models Zap can price. docs/budgets.md describes the format; ZAP_CATALOG names a file that changes it.
#
# `verified: false` marks a rate or a request that no vendor's page confirms. Image size limits are cautious choices
# that keep a lossless frame within upload limits, not vendors' figures.

version: 1
judge_hold_usd: 0.01

# A provider's `endpoints` are the guess that is sent for a model with none of its own.
providers:
  gmi:
    formats: [mp4, mov]
    defaults:
      video.gen: [seedance-2-0-260128]
      video.extend: [seedance-2-0-260128]
      video.edit: [gemini-omni-flash-preview]
    endpoints:
      - kinds: [image.gen]
        prompt: prompt
        files: [{field: image, takes: image}]
      - kinds: [image.edit]
        prompt: prompt
        files: [{field: image, takes: image, required: true}]
      - kinds: [video.gen, video.extend]
        prompt: prompt
        resolution: resolution
        duration: {field: duration}
        aspect: {field: aspect_ratio}
        files: [{field: first_frame, takes: image}]
      - kinds: [video.edit, video.upscale]
        prompt: prompt
        resolution: resolution
        files: [{field: video, takes: video, required: true}]
      - kinds: [audio.tts, audio.music, audio.sfx]
        prompt: prompt
        duration: {field: duration}

  fal:
    defaults:
      image.gen: [fal-ai/flux/dev]
      image.edit: [fal-ai/flux/dev]
      video.gen: [fal-ai/kling-video/v2.1/pro/image-to-video, fal-ai/veo3.1]
      video.extend: [fal-ai/kling-video/v2.1/pro/image-to-video, fal-ai/veo3.1]
      video.edit: [fal-ai/kling-video/o1/video-to-video/edit]
      video.upscale: [fal-ai/seedvr/upscale/video]
      audio.tts: [fal-ai/minimax/speech-02-turbo]
      audio.music: [fal-ai/elevenlabs/music]
      audio.sfx: [fal-ai/elevenlabs/sound-effects/v2]
    endpoints:
      - kinds: [image.gen]
        prompt: prompt
        files: [{field: image_url, takes: image}]
      - kinds: [image.edit]
        prompt: prompt
        files: [{field: image_url, takes: image, required: true}]
      - kinds: [video.gen, video.extend]
        prompt: prompt
        resolution: resolution
        duration: {field: duration}
        aspect: {field: aspect_ratio}
        files: [{field: image_url, takes: image}]
      - kinds: [video.edit, video.upscale]
        prompt: prompt
        resolution: resolution
        files: [{field: video_url, takes: video, required: true}]
      - kinds: [audio.tts, audio.music, audio.sfx]
        prompt: prompt
        duration: {field: duration}

models:
  # Billed by the started megapixel, so a picture stays within one.
  fal-ai/flux/dev:
    provider: fal
    rate_usd: 0.03
    per: request
    endpoints:
      - kinds: [image.gen]
        prompt: prompt
        seed: seed
        unit_price_usd: 0.025
        fields: {num_images: 1, output_format: png}
        size: {field: image_size, max_pixels: 1000000}
      - id: fal-ai/flux/dev/image-to-image
        kinds: [image.gen, image.edit]
        prompt: prompt
        seed: seed
        unit_price_usd: 0.03
        fields: {num_images: 1, output_format: png}
        files: [{field: image_url, takes: image, required: true, max_pixels: 1000000}]

  # The clip takes its image's shape.
  fal-ai/kling-video/v2.1/pro/image-to-video:
    provider: fal
    rate_usd: 0.28
    per: second
    endpoints:
      - kinds: [video.gen, video.extend]
        prompt: prompt
        unit_price_usd: 0.098
        duration: {field: duration, format: text, values: [5, 10]}
        files: [{field: image_url, takes: image, required: true, max_long_side: 1920}]

  fal-ai/veo3.1:
    provider: fal
    rate_usd: 0.45
    per: second
    resolution: 720p
    resolutions: {1080p: 0.45, 4k: 0.60}
    endpoints:
      - &veo
        kinds: [video.gen]
        prompt: prompt
        seed: seed
        resolution: resolution
        unit_price_usd: 0.40
        duration: {field: duration, format: text_s, values: [4, 6, 8]}
        aspect: {field: aspect_ratio, values: ["16:9", "9:16"]}
      - <<: *veo
        id: fal-ai/veo3.1/image-to-video
        kinds: [video.gen, video.extend]
        aspect: {field: aspect_ratio, values: ["16:9", "9:16", auto]}
        files: [{field: image_url, takes: image, required: true, min_long_side: 1280, max_long_side: 1920}]

  # Billed for the length of the clip it is given.
  fal-ai/kling-video/o1/video-to-video/edit:
    provider: fal
    rate_usd: 0.168
    per: second
    verified: false
    endpoints:
      - kinds: [video.edit]
        prompt: prompt
        unit_price_usd: 0.168
        files:
          - field: video_url
            takes: video
            required: true
            formats: [mp4, mov]
            min_seconds: 3
            max_seconds: 10
            min_side: 720
            max_side: 2160
          - {field: image_urls, takes: image, list: 4, reference: true, max_long_side: 1920}

  # 0.001 for each megapixel of each frame: the rate covers 1920x1080 at 30 frames a second.
  fal-ai/seedvr/upscale/video:
    provider: fal
    rate_usd: 0.063
    per: second
    resolution: 1080p
    resolutions: {720p: 0.028, 1440p: 0.111, 2160p: 0.249}
    verified: false
    endpoints:
      - kinds: [video.upscale]
        resolution: target_resolution
        unit_price_usd: 0.001
        fields: {upscale_mode: target}
        files: [{field: video_url, takes: video, required: true, max_fps: 30}]

  fal-ai/minimax/speech-02-turbo:
    provider: fal
    rate_usd: 0.06
    per: 1000_characters
    verified: false
    endpoints:
      - kinds: [audio.tts]
        prompt: text
        max_prompt_characters: 5000
        unit_price_usd: 0.06
        fields: {output_format: url}

  fal-ai/elevenlabs/music:
    provider: fal
    rate_usd: 0.60
    per: started_minute
    verified: false
    endpoints:
      - kinds: [audio.music]
        prompt: prompt
        unit_price_usd: 0.60
        duration: {field: music_length_ms, format: milliseconds, min: 3, max: 600, default: 30}

  fal-ai/elevenlabs/sound-effects/v2:
    provider: fal
    rate_usd: 0.002
    per: second
    verified: false
    endpoints:
      - kinds: [audio.sfx]
        prompt: text
        unit_price_usd: 0.002
        duration: {field: duration_seconds, min: 0.5, max: 22}

  # A first frame and reference images are never sent together.
  seedance-2-0-260128:
    provider: gmi
    rate_usd: 0.07
    per: second
    resolution: 480p
    resolutions: {720p: 0.152, 1080p: 0.374}
    endpoints:
      - &seedance
        kinds: [video.gen, video.extend]
        prompt: prompt
        seed: seed
        resolution: resolution
        duration: {field: duration, min: 4, max: 15, whole: true}
        aspect: {field: ratio, values: ["16:9", "4:3", "1:1", "3:4", "9:16", "21:9", adaptive]}
        files: [{field: first_frame, takes: image, max_long_side: 4096}]
      - <<: *seedance
        kinds: [video.gen]
        files:
          - &references {field: reference_images, takes: image, list: 9, reference: true, max_long_side: 4096}
          - {field: reference_audios, takes: audio, list: 3}
      - <<: *seedance
        kinds: [video.edit]
        files: [{field: reference_videos, takes: video, list: 1, required: true, max_seconds: 15}, *references]

  # No schema is published. The field is a guess from GMI's other models.
  seedance-2-0-260128-upscale:
    provider: gmi
    rate_usd: 0.056
    per: second
    verified: false
    endpoints:
      - kinds: [video.upscale]
        files: [{field: video, takes: video, required: true}]

  # The clip takes its image's shape. The vendor's price depends on a resolution that the rate does not name.
  happyhorse-1.1-i2v:
    provider: gmi
    rate_usd: 0.28
    per: second
    resolution: 720P
    verified: false
    endpoints:
      - kinds: [video.gen, video.extend]
        prompt: prompt
        seed: seed
        resolution: resolution
        duration: {field: duration, min: 3, max: 15, whole: true}
        files: [{field: first_frame, takes: image, required: true, max_long_side: 1920}]

  gemini-omni-flash-preview:
    provider: gmi
    rate_usd: 0.10
    per: second
    resolution: 720p
    endpoints:
      - &gemini
        kinds: [video.gen, video.extend]
        prompt: prompt
        resolution: resolution
        duration: {field: durationSeconds, min: 3, max: 10, whole: true}
        aspect: {field: aspectRatio, values: ["16:9", "9:16"]}
        files: [&likeness {field: reference_image, takes: image, list: 5, reference: true, max_long_side: 1920}]
      - <<: *gemini
        kinds: [video.edit]
        files: [{field: video, takes: video, required: true, max_seconds: 10}, *likeness]
