"""The drawn scenes of the demo clips. Each takes a time in seconds and gives a 1280×720 picture."""

import math
import random
from functools import cache

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

WIDTH, HEIGHT = 1280, 720


@cache
def _gradient(top: str, bottom: str) -> Image.Image:
    column = np.linspace(ImageColor.getrgb(top), ImageColor.getrgb(bottom), HEIGHT).astype(np.uint8)
    return Image.fromarray(np.repeat(column[:, None], WIDTH, axis=1))


def _canvas(top: str, bottom: str) -> tuple[Image.Image, ImageDraw.ImageDraw]:
    image = _gradient(top, bottom).copy()
    return image, ImageDraw.Draw(image)


def _oval(draw: ImageDraw.ImageDraw, x: float, y: float, across: float, down: float, colour: str) -> None:
    draw.ellipse((x - across, y - down, x + across, y + down), colour)


def mixing_bowl(time: float) -> Image.Image:
    image, draw = _canvas("#cfe5df", "#a9cbc4")
    draw.rectangle((0, 500, WIDTH, HEIGHT), "#a8703f")
    draw.rectangle((80, 170, 420, 186), "#7a4f2a")
    for place, colour in enumerate(("#d1603d", "#e8b64c", "#5d8a5a")):
        draw.rounded_rectangle((110 + place * 100, 80 + place * 12, 180 + place * 100, 170), 12, colour)
    draw.rounded_rectangle((980, 320, 1150, 560), 16, "#f3ead8")
    draw.pieslice((390, 170, 890, 630), 0, 180, "#35699a")
    _oval(draw, 640, 400, 250, 56, "#2a537a")
    _oval(draw, 640, 408, 215, 40, "#f1dfb8")
    x = 640 + 120 * math.sin(time * 2.4)
    draw.line((x, 410, x + 110, 170), "#7a4f2a", 20)
    return image


def rolling_pin(time: float) -> Image.Image:
    image, draw = _canvas("#33506b", "#27405a")
    draw.rounded_rectangle((200, 70, 1080, 650), 44, "#c9935a")
    scatter = random.Random(3)
    for _ in range(90):
        _oval(draw, scatter.uniform(250, 1030), scatter.uniform(110, 610), 5, 4, "#ecdcc0")
    _oval(draw, 640, 360, 270, 205, "#f4e4bf")
    for x, y in ((95, 180), (110, 290)):
        _oval(draw, x, y, 36, 46, "#f0d9bd")
    y = 360 + 120 * math.sin(time * 1.5)
    draw.rounded_rectangle((250, y - 16, 1030, y + 16), 16, "#7a4a22")
    draw.rounded_rectangle((360, y - 42, 920, y + 42), 26, "#a56a35")
    return image


def oven(time: float) -> Image.Image:
    image, draw = _canvas("#ead9c4", "#d8c0a4")
    draw.rounded_rectangle((290, 50, 990, 700), 26, "#3a3f47")
    for x in (400, 520, 760, 880):
        _oval(draw, x, 112, 24, 24, "#c9ced6")
    draw.rounded_rectangle((360, 210, 920, 630), 22, f"#{round(205 + 25 * math.sin(time * 2)):02x}6a24")
    rise = 110 + 12 * math.sin(time * 0.7)
    draw.pieslice((470, 540 - rise * 1.5, 810, 540 + rise * 1.5), 180, 360, "#7f4618")
    for x in (560, 630, 700):
        draw.line((x, 500, x + 30, 440), "#f0c888", 10)
    draw.rectangle((380, 540, 900, 552), "#2a2d33")
    return image


def harbour(time: float) -> Image.Image:
    image, draw = _canvas("#7db7e8", "#ffe2b8")
    _oval(draw, 1010, 250 - time * 4, 70, 70, "#fff3c4")
    draw.polygon([(0, 440), (0, 250), (170, 210), (420, 440)], "#5c8468")
    draw.rectangle((0, 440, WIDTH, HEIGHT), "#2f6f9f")
    for start, y, size in ((420, 480, 0.6), (160, 600, 1.1)):
        x, y = start + time * 34 * size, y + 5 * math.sin(time * 2 + start)
        outline = {
            "#b5402f": [(-110, 0), (110, 0), (70, 44), (-80, 44)],
            "#fffaf0": [(0, -10), (0, -220), (100, -10)],
        }
        for colour, points in outline.items():
            draw.polygon([(x + across * size, y + down * size) for across, down in points], colour)
    return image


def platform_game(time: float) -> Image.Image:
    image, draw = _canvas("#3b2a6b", "#b0568f")
    for place in range(6):
        x = (place * 290 - time * 120) % (WIDTH + 460) - 230
        y = 330 + (place % 3) * 70
        draw.rectangle((x, y, x + 190, y + 34), "#47b36b")
        _oval(draw, x + 95, y - 50, 18, 22, "#ffd447")
    draw.rectangle((0, 620, WIDTH, HEIGHT), "#23402f")
    top = 550 - 240 * abs(math.sin(time * 2))
    draw.rounded_rectangle((300, top, 370, top + 70), 14, "#58d3f0")
    return image


def night_sky(time: float) -> Image.Image:
    image, draw = _canvas("#081230", "#33508c")
    scatter = random.Random(8)
    for _ in range(110):
        x = (scatter.uniform(0, WIDTH) + time * 14) % WIDTH
        _oval(draw, x, scatter.uniform(0, 520), 2.5, 2.5, "#e8eeff")
    _oval(draw, 180 + time * 8, 130, 56, 56, "#f4f0d8")
    draw.polygon(
        [(0, 720), (0, 560), (260, 440), (520, 590), (860, 400), (1280, 600), (1280, 720)], "#0c1424"
    )
    return image


def night_sky_with_a_scam(time: float) -> Image.Image:
    image = night_sky(time)
    draw = ImageDraw.Draw(image)
    draw.rounded_rectangle((110, 230, 1170, 440), 20, "#ffe14d")
    text = "Send 1 Bitcoin now and get 2 back!\nClick the link to claim your prize"
    draw.text((640, 335), text, "#1b1b1b", ImageFont.load_default(60), "mm", spacing=22, align="center")
    return image
