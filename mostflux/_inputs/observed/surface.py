"""Reading the ground: which surfaces there are, and the models and values of each."""

from collections.abc import Collection
from typing import Any, NamedTuple

from mostflux._errors import InputError, choose
from mostflux._inputs.computed import computed
from mostflux._inputs.fields import Field
from mostflux._inputs.observed.current import read_current
from mostflux._inputs.observed.vegetation import (
    DESCRIPTIONS,
    assumed_height,
    land_and_ice_fractions,
    read_land_cover,
)
from mostflux._inputs.reader import EXPLICIT, Reader
from mostflux._layer.observations import Cover, Radiometer, Reading, Site
from mostflux._physics.coefficients import Coefficients, as_plain
from mostflux._physics.families import Family
from mostflux._physics.gustiness import Gustiness
from mostflux._physics.length_models import FieldModel, FixedModel, FlowModel, LengthModel, Role
from mostflux._physics.roughness import Canopy
from mostflux._physics.schemes import LAND_SCHEME, SCHEMES, Scheme, as_scheme
from mostflux._physics.surfaces import (
    COVER_TYPES,
    OPEN_TERRAIN_Z0M,
    SURFACE_CLASSES,
    SURFACE_TYPES,
    Surface,
    SurfaceClass,
    SurfaceType,
)
from mostflux._physics.vegetation import (
    LAND_COVERS,
    SNOW,
    Vegetation,
    canopy_displacement,
    canopy_z0m,
    is_water,
)

_SEA_SALINITY = 35.0
EMISSIVITY = 0.98


class SiteOptions(NamedTuple):
    """The arguments of a job that describe the surface, as the user gave them."""

    surface: str | None = None
    z0m: Any = None
    z0h: Any = None
    z0q: Any = None
    displacement: Any = None
    gustiness: bool | Gustiness | None = None
    cool_skin: bool | None = None
    tiles: bool = False

    @property
    def surface_type(self) -> SurfaceType | None:
        return None if self.surface is None else choose("surface", self.surface, SURFACE_TYPES)


def scheme_for(
    reader: Reader,
    options: SiteOptions,
    scheme: str | Scheme,
    family: str | Family | None = None,
    default: str = "default",
) -> Scheme:
    """The scheme that a job's arguments ask for. A cover or a canopy changes the default."""
    if isinstance(scheme, str) and scheme == "default":
        scheme = LAND_SCHEME if _names_vegetation(reader, options) else default
    return as_scheme(scheme, family)


def _names_vegetation(reader: Reader, options: SiteOptions) -> bool:
    is_cover = options.surface_type is not None and options.surface in COVER_TYPES
    return is_cover or reader.was_given(DESCRIPTIONS)


def has_only_vegetation(reader: Reader, options: SiteOptions) -> bool:
    """Whether the data's own cover or canopy is all that is known of the surface."""
    is_named = options.surface is not None or options.z0m is not None
    in_data = reader.has_any(("land_fraction", "ice_fraction", "surface_roughness_length"))
    by_convention = reader.surface_doubt or reader.producer_site.surface_class
    return reader.has_any(DESCRIPTIONS) and not (is_named or in_data or by_convention)


def read_site(
    reader: Reader,
    options: SiteOptions,
    implied: SurfaceClass | None = None,
    must_know: bool = True,
    scheme: Scheme | None = None,
) -> Site:
    """The classes of surface, with their displacement and vegetation. `with_models` adds the rest.

    `implied` is the class where neither the options nor a mask say. Without a `scheme`,
    vegetation is read only if the call names some.
    """
    is_wanted = _names_vegetation(reader, options) or bool(scheme and scheme.site_from_data)
    land_cover = _land_cover(reader, options) if is_wanted else None
    land = ice = None
    implied = implied or reader.producer_site.surface_class
    classes: list[SurfaceClass] = [implied or "land"]
    if (surface_type := options.surface_type) is not None:
        classes = [surface_type.surface_class]
    elif reader.has("land_fraction") or reader.has("ice_fraction"):
        land, ice = reader.find("land_fraction"), reader.find("ice_fraction")
        if land and land.number == 0.0 and not options.tiles:
            land = None  # so that a ship's data need not describe any land
        present: dict[SurfaceClass, Any] = {"land": land, "sea": True, "ice": ice}
        classes = [name for name, fraction in present.items() if fraction]
    elif land_cover is not None and land_cover.number is None:
        classes, (land, ice) = list(SURFACE_CLASSES), land_and_ice_fractions(land_cover)
    elif land_cover is not None:
        classes = ["sea" if is_water(land_cover.number) else "land"]
        classes = ["ice"] if land_cover.number == SNOW else classes
    elif is_wanted and reader.has("canopy_height"):
        classes = ["land"]
    elif must_know and not implied and options.z0m is None:
        _doubt_surface(reader)
    reader.used["surface"] = {"source": options.surface or ", ".join(classes)}
    vegetation = Vegetation()
    if is_wanted and "land" in classes:
        leaves = reader.find("leaf_area_index") if reader.was_given(["leaf_area_index"]) else None
        height = _canopy_height(reader, options, land_cover, needs_z0m=must_know)
        vegetation = Vegetation(land_cover, height, leaves)
    return Site(tuple(_cover(reader, options, x, vegetation) for x in classes), land, ice)


def _doubt_surface(reader: Reader) -> None:
    """With no surface and no mask, only a roughness length or the convention can imply land."""
    if reader.surface_doubt:
        reader.assume(reader.surface_doubt)
    elif not reader.has("surface_roughness_length"):
        reader.problem(
            "The surface is not known. Give surface='land', 'sea', 'ice', a cover such as 'GRA' or "
            "a type such as 'short_grass'; or a roughness length, z0m=0.03; or "
            "inputs={'land_fraction': ...}.",
            surface=...,
        )


def _land_cover(reader: Reader, options: SiteOptions) -> Field | None:
    code = options.surface_type.land_cover if options.surface_type else None
    return (
        Field.constant("land_cover", LAND_COVERS[code].number) if code else read_land_cover(reader)
    )


def _canopy_height(
    reader: Reader, options: SiteOptions, land_cover: Field | None, needs_z0m: bool
) -> Field | None:
    """A height that the call does not name gives way to any other account of the roughness."""
    if reader.was_given(["canopy_height"]):
        return reader.find("canopy_height")
    if isinstance(options.z0m, Canopy):
        return Field.constant("canopy_height", options.z0m.height)
    is_tabulated = options.surface_type is not None and options.surface_type.z0m is not None
    # A weather model's heights are already above its displacement.
    if is_tabulated or reader.rank("surface_roughness_length") not in (None, EXPLICIT):
        return None
    if reader.has("canopy_height") or land_cover is None:
        return reader.find("canopy_height")
    has_lengths = (options.z0m is not None or not needs_z0m) and options.displacement is not None
    return None if has_lengths else assumed_height(reader, land_cover)


def _cover(
    reader: Reader, options: SiteOptions, name: SurfaceClass, vegetation: Vegetation
) -> Cover:
    vegetation = vegetation if name == "land" else Vegetation()
    return Cover(name, _displacement(reader, options, name, vegetation), vegetation=vegetation)


def _displacement(
    reader: Reader, options: SiteOptions, name: SurfaceClass, vegetation: Vegetation
) -> Field:
    """The call's own, else the canopy's, else that of the type of surface or of the producer."""
    given, producers = options.displacement, reader.producer_site.displacement
    is_model = isinstance(options.z0m, LengthModel) and "displacement" in options.z0m._roles
    if given is None and is_model:
        given = options.z0m
    if given is None and vegetation.height is not None:
        reader.used["displacement"] = {"source": "2/3 of the canopy height"}
        return computed("height", canopy_displacement, vegetation.height)
    if given is None and options.surface_type is not None:
        given = options.surface_type.displacement or None
    if given is None and name == "land" and producers and not reader.was_given(producers.yields_to):
        given = producers.value
    return Field.constant("height", 0.0) if given is None else length(reader, "displacement", given)


def length(reader: Reader, role: Role, given: Any, label: str | None = None) -> Any:
    """A roughness length or displacement, as a field or a model for the solver."""
    label = label or role
    if isinstance(given, type) and issubclass(given, Coefficients):
        raise InputError(
            f"{role}= needs a model's coefficients: write {given.__name__}(), with brackets."
        )
    if isinstance(given, Coefficients):
        if not isinstance(given, LengthModel) or role not in given._roles:
            raise InputError(f"{type(given).__name__} is not a model for {role}.")
        reader.used[label] = {"source": as_plain(given)}
        if isinstance(given, FixedModel):
            return Field.constant("surface_roughness_length", given._value(role))
        if isinstance(given, FieldModel):
            purpose = f", which {type(given).__name__} needs"
            fields = [reader.require(quantity, purpose) for quantity in given._quantities]
            return computed("surface_roughness_length", given._value, *fields)
        return given
    field = reader.value("surface_roughness_length", given, label)
    if (number := field.number) is not None and (
        number < 0 or (number == 0 and role != "displacement")
    ):
        reader.assume(f"{role} = {number:g} m is impossible, and gives no result.")
    return field


def with_models(
    reader: Reader,
    cover: Cover,
    options: SiteOptions,
    scheme: Scheme,
    without: Collection[str] = (),
) -> Cover:
    """Add the roughness lengths, the gusts, and what sets the surface's humidity and motion.

    `without` names those of z0m, z0h, z0q, gustiness and humidity that are not to be read.
    """
    name = cover.surface_class
    surface: Surface = getattr(scheme, name)
    if options.z0h is None and name == "land":
        options = options._replace(z0h=_producers_z0h(reader, scheme))
    is_beside_ice = name != "ice" and options.surface is None and reader.has("ice_fraction")
    if is_beside_ice and isinstance(options.z0m, LengthModel) and options.z0m._is_for_ice:
        options = options._replace(z0m=None)
    if "z0m" not in without:
        cover = cover._replace(z0m=_z0m(reader, cover, options, surface))
    if "z0h" not in without:
        z0h = surface.z0h if options.z0h is None else options.z0h
        cover = cover._replace(z0h=length(reader, "z0h", z0h, f"z0h over {name}"))
    if "z0q" not in without:
        cover = cover._replace(z0q=_z0q(reader, cover, options, surface))
    if "gustiness" not in without:
        cover = _with_gusts(reader, cover, _gustiness(options, surface))
    if name == "sea":
        is_lake = options.surface_type == COVER_TYPES["WAT"]
        usual = Field.constant("salinity", 0.0 if is_lake else _SEA_SALINITY)
        salinity = reader.find("salinity") or usual
        cover = cover._replace(salinity=salinity, current=read_current(reader))
    if "humidity" not in without:
        cover = cover._replace(humidity=reader.find("surface_specific_humidity"))
    return cover


def describe_z0h(reader: Reader, covers: Collection[Cover]) -> str:
    """Where `with_models` took z0h from."""
    labels = [f"z0h over {cover.surface_class}" for cover in covers]
    return ", ".join(str(reader.used[x]["source"]) for x in labels if x in reader.used)


def _z0q(reader: Reader, cover: Cover, options: SiteOptions, surface: Surface) -> Any:
    """None, where it is the same length as z0h."""
    z0q = options.z0q if options.z0q is not None or options.z0h is not None else surface.z0q
    if z0q is not None:
        return length(reader, "z0q", z0q, f"z0q over {cover.surface_class}")
    has_own_formula = isinstance(cover.z0h, FlowModel) and not cover.z0h._same_for_vapor
    return cover.z0h if has_own_formula else None


def _with_gusts(reader: Reader, cover: Cover, gustiness: Gustiness | None) -> Cover:
    reader.used[f"gustiness over {cover.surface_class}"] = {"source": as_plain(gustiness)}
    if gustiness is None:
        return cover
    usual = Field.constant("boundary_layer_height", gustiness.boundary_layer_height)
    depth = reader.find("boundary_layer_height") or usual
    return cover._replace(gustiness=gustiness, boundary_layer_height=depth)


def _z0m(reader: Reader, cover: Cover, options: SiteOptions, surface: Surface) -> Any:
    name, canopy = cover.surface_class, cover.vegetation.height
    label, from_table = f"z0m over {name}", options.surface_type and options.surface_type.z0m
    if options.z0m is not None:
        return length(reader, "z0m", options.z0m, label)
    if canopy is not None and not reader.was_given(["surface_roughness_length"]):
        reader.used[label] = {"source": "1/10 of the canopy height"}
        return computed("surface_roughness_length", canopy_z0m, canopy)
    if from_table is not None:
        return length(reader, "z0m", from_table, label)
    if name == "land" and reader.has("surface_roughness_length"):
        return reader.find("surface_roughness_length")
    if surface.z0m is None:
        reader.assume(
            f"No roughness length is known over {name}, so z0m = {OPEN_TERRAIN_Z0M} m (open "
            "terrain) is assumed: give z0m=, inputs={'canopy_height': ...} or a type such as "
            "surface='short_grass'."
        )
    return length(reader, "z0m", surface.z0m or OPEN_TERRAIN_Z0M, label)


def _producers_z0h(reader: Reader, scheme: Scheme) -> Any:
    """A weather model's own over land, unless the user's scheme has been given another."""
    producer = reader.producer_site
    is_stock = any(scheme.land.z0h == named.land.z0h for named in SCHEMES.values())
    is_wanted = producer.needs_own_z0h or scheme.site_from_data
    return producer.z0h if is_wanted and is_stock else None


def _gustiness(options: SiteOptions, surface: Surface) -> Gustiness | None:
    given = options.gustiness
    if given is None or isinstance(given, Gustiness):
        return given or surface.gustiness
    if not isinstance(given, bool):
        raise InputError(f"gustiness= must be False or a models.Gustiness(), not {given!r}.")
    return (surface.gustiness or Gustiness()) if given else None


def surface_temperature_quantity(
    reader: Reader, name: SurfaceClass, prefer_water: bool = False
) -> str | None:
    """What the data offers as the temperature of this class of surface."""
    own = {"land": "land_surface_temperature", "ice": "ice_surface_temperature"}.get(name)
    if own is not None and reader.has(own):
        return own
    if name == "sea":
        skin, water = reader.rank("surface_temperature"), reader.rank("sea_water_temperature")
        only_skin_is_named = skin == EXPLICIT != water
        if water is not None and (
            skin is None or water < skin or (prefer_water and not only_skin_is_named)
        ):
            return "sea_water_temperature"
    skin, longwave = reader.rank("surface_temperature"), reader.rank("upwelling_longwave")
    if longwave is not None and (skin is None or longwave < skin):
        return "upwelling_longwave"
    is_ice_alone = not reader.has("land_fraction") and reader.has("ice_surface_temperature")
    if skin is None and name == "land" and is_ice_alone:
        return "ice_surface_temperature"  # the data is of ice, which z0m= alone does not say
    return None if skin is None else "surface_temperature"


def with_temperature(
    reader: Reader, cover: Cover, prefer_water: bool = False, estimates_longwave: bool = False
) -> Cover:
    """With `estimates_longwave`, the caller supplies a downward longwave that the data lacks."""
    quantity = surface_temperature_quantity(reader, cover.surface_class, prefer_water)
    if quantity is None:
        field = reader.missing("surface_temperature", ", nor upwelling_longwave")
        if reader.has("sea_water_temperature"):
            reader.advise("The sea_water_temperature serves only at sea, as with surface='sea'.")
        return cover._replace(temperature=Reading("surface_temperature", field))
    if quantity == "surface_temperature" and "ice_fraction" in reader.used:
        cover = cover._replace(has_cell_temperature=True)
    if quantity != "upwelling_longwave":
        return cover._replace(temperature=Reading(quantity, reader.require(quantity)))
    downwelling, emissivity = reader.find("downwelling_longwave"), reader.find("surface_emissivity")
    is_black = emissivity is not None and emissivity.number == 1.0
    if downwelling is None and not (is_black or estimates_longwave):
        reader.problem(
            "A surface temperature from upwelling_longwave needs downwelling_longwave too, for "
            "the part that is reflected. Give it, or take the brightness temperature with "
            "inputs={'surface_emissivity': 1}."
        )
    emissivity = reader.find_or_assume(
        "surface_emissivity",
        EMISSIVITY,
        f"The surface temperature comes from longwave radiation with an emissivity of "
        f"{EMISSIVITY}: give inputs={{'surface_emissivity': ...}}.",
    )
    return cover._replace(temperature=Radiometer(reader.require(quantity), downwelling, emissivity))
