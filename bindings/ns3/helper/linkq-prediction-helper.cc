#include "linkq-prediction-helper.h"

#include "ns3/core-module.h"
#include "ns3/network-module.h"
#include "ns3/traffic-control-module.h"

#include <cmath>
#include <set>
#include <stdexcept>

namespace ns3
{

namespace
{

/** A point-to-point frame has 2 bytes of header, where the Ethernet frame that linkq counts has 14. */
constexpr const char* FRAMING = " overhead=-12";

void
Require(bool holds, const std::string& otherwise)
{
    if (!holds)
    {
        throw std::invalid_argument(otherwise);
    }
}

template <class Value>
auto
Read(Ptr<Object> object, const std::string& name)
{
    Value value;
    Require(object->GetAttributeFailSafe(name, value), object->GetInstanceTypeId().GetName() + " has no " + name);
    return value.Get();
}

std::string
Whole(double number)
{
    return std::to_string(std::llround(number));
}

/** Some queue discs keep their times as text. */
std::string
TimeOf(Ptr<QueueDisc> disc, const std::string& name)
{
    return Whole(Time(Read<StringValue>(disc, name)).GetMicroSeconds()) + "us";
}

std::string
Limit(QueueSize size, uint32_t morePackets)
{
    const bool isInPackets = size.GetUnit() == PACKETS;
    return " limit=" + Whole(size.GetValue() + (isInPackets ? morePackets : 0)) + (isInPackets ? "p" : "b");
}

std::string
Packets(Ptr<QueueDisc> disc)
{
    const QueueSize size = disc->GetMaxSize();
    return Whole(size.GetValue() / (size.GetUnit() == PACKETS ? 1 : 1500));
}

std::string
Ecn(Ptr<QueueDisc> disc)
{
    return Read<BooleanValue>(disc, "UseEcn") ? " ecn" : " noecn";
}

std::string
CoDel(Ptr<QueueDisc> disc)
{
    return " limit " + Packets(disc) + " target " + TimeOf(disc, "Target") + " interval " + TimeOf(disc, "Interval") +
           Ecn(disc);
}

/** tc gives PIE's gains in sixteenths. */
std::string
Pie(Ptr<QueueDisc> disc)
{
    return "pie limit " + Packets(disc) + " target " + TimeOf(disc, "QueueDelayReference") + " tupdate " +
           TimeOf(disc, "Tupdate") + " alpha " + Whole(16 * Read<DoubleValue>(disc, "A")) + " beta " +
           Whole(16 * Read<DoubleValue>(disc, "B")) + Ecn(disc);
}

/** tc sets RED's weight by the burst of packets that brings the average from 0 to its least threshold. */
std::string
Red(Ptr<QueueDisc> disc)
{
    const double weight = Read<DoubleValue>(disc, "QW"), packet = Read<UintegerValue>(disc, "MeanPktSize");
    const double unit = disc->GetMaxSize().GetUnit() == PACKETS ? 1500 : 1;
    const double least = unit * Read<DoubleValue>(disc, "MinTh"), most = unit * Read<DoubleValue>(disc, "MaxTh");
    Require(weight > 0 && least > 0 && !Read<BooleanValue>(disc, "ARED") && !Read<BooleanValue>(disc, "Gentle") &&
                !Read<BooleanValue>(disc, "Wait"),
            "linkq models plain RED: give QW and MinTh, and turn ARED, Gentle and Wait off");
    double burst = 0;
    for (double average = 0; average < least; burst++)
    {
        average += weight * (burst * packet - average);
    }
    return "red limit " + Whole(unit * disc->GetMaxSize().GetValue()) + " min " + Whole(least) + " max " + Whole(most) +
           " avpkt " + Whole(packet) + " burst " + Whole(burst) + " probability " +
           std::to_string(1 / Read<DoubleValue>(disc, "LInterm")) + Ecn(disc);
}

/** The attributes that are read, and those that cannot change what linkq predicts, such as the seed of a hash. */
const std::set<std::string> KNOWN_ATTRIBUTES = {
    "MaxSize", "Target", "Interval", "UseEcn", "Flows", "QueueDelayReference", "Tupdate", "A", "B", "QW", "MeanPktSize",
    "MinTh", "MaxTh", "LInterm", "ARED", "Gentle", "Wait", "Rate", "Burst", "PeakRate", "Mtu", "Perturbation",
    "LinkBandwidth", "LinkDelay", "Priomap", "Bottom"};

/** Refuses a queue disc on which any other attribute is not as ns-3 ships it. */
void
RequireOnlyKnownAttributes(Ptr<QueueDisc> disc)
{
    const TypeId type = disc->GetInstanceTypeId();
    for (size_t i = 0; i < type.GetAttributeN(); i++)
    {
        const TypeId::AttributeInformation attribute = type.GetAttribute(i);
        const Ptr<AttributeValue> value = attribute.checker->Create();
        if (KNOWN_ATTRIBUTES.count(attribute.name) || !disc->GetAttributeFailSafe(attribute.name, *value))
        {
            continue;
        }
        const Ptr<AttributeValue> shipped = attribute.checker->CreateValidValue(*attribute.originalInitialValue);
        Require(value->SerializeToString(attribute.checker) == shipped->SerializeToString(attribute.checker),
                "linkq does not model the " + attribute.name + " of " + type.GetName() + ": leave it at its default");
    }
}

/** linkq models COBALT as CAKE has it, whose target is a twentieth of its interval. */
std::string
Cobalt(Ptr<QueueDisc> disc, bool hasFlows)
{
    Require(20 * std::stoll(TimeOf(disc, "Target")) == std::stoll(TimeOf(disc, "Interval")),
            "linkq models Cobalt only with a Target of a twentieth of its Interval");
    return " queue='cake besteffort rtt " + TimeOf(disc, "Interval") + (hasFlows ? " flows'" : " flowblind'") +
           Limit(disc->GetMaxSize(), 0);
}

/** Whether it is a COBALT that drops where CAKE would mark, or a shaper above one. */
bool
DropsInPlaceOfMarks(Ptr<QueueDisc> disc)
{
    if (DynamicCast<TbfQueueDisc>(disc) && disc->GetNQueueDiscClasses() > 0)
    {
        return DropsInPlaceOfMarks(disc->GetQueueDiscClass(0)->GetQueueDisc());
    }
    return (DynamicCast<CobaltQueueDisc>(disc) || DynamicCast<FqCobaltQueueDisc>(disc)) &&
           !Read<BooleanValue>(disc, "UseEcn");
}

Ptr<QueueDisc>
RootOf(Ptr<NetDevice> device)
{
    const auto layer = device->GetNode()->GetObject<TrafficControlLayer>();
    return layer ? layer->GetRootQueueDiscOnDevice(device) : nullptr;
}

/** \param inDevice the packets that a FIFO's limit leaves out: the one being sent, and the next */
std::string
Words(Ptr<QueueDisc> disc, uint32_t inDevice)
{
    const std::string name = disc->GetInstanceTypeId().GetName();
    const auto is = [&](const std::string& kind) { return name == "ns3::" + kind + "QueueDisc"; };
    const auto queue = [](const std::string& words) { return " queue='" + words + "'"; };
    RequireOnlyKnownAttributes(disc);
    if (is("Fifo") || is("PfifoFast"))
    {
        return Limit(disc->GetMaxSize(), inDevice);
    }
    if (is("CoDel") || is("FqCoDel"))
    {
        const bool hasFlows = is("FqCoDel");
        const uint32_t quantum = hasFlows ? DynamicCast<FqCoDelQueueDisc>(disc)->GetQuantum() : 0;
        return queue((hasFlows ? "fq_codel flows " + Whole(Read<UintegerValue>(disc, "Flows")) : "codel") +
                     (quantum > 0 ? " quantum " + Whole(quantum) : "") + CoDel(disc));
    }
    if (is("Cobalt") || is("FqCobalt"))
    {
        return Cobalt(disc, is("FqCobalt"));
    }
    if (is("Pie") || is("Red"))
    {
        return queue(is("Pie") ? Pie(disc) : Red(disc));
    }
    Require(is("Prio"), "linkq has no model of " + name);
    const size_t bands = disc->GetNQueueDiscClasses();
    const auto first = bands > 0 ? disc->GetQueueDiscClass(0)->GetQueueDisc() : nullptr;
    for (size_t band = 0; band < bands; band++)
    {
        const auto child = disc->GetQueueDiscClass(band)->GetQueueDisc();
        Require(DynamicCast<FifoQueueDisc>(child) && child->GetMaxSize() == first->GetMaxSize(),
                "linkq models only FIFOs of one size below a PrioQueueDisc");
    }
    return queue("prio bands " + Whole(first ? bands : 2)) + (first ? Limit(first->GetMaxSize(), 0) : "");
}

} // namespace

std::string
LinkqPredictionHelper::Describe(Ptr<NetDevice> device)
{
    Require(device->IsPointToPoint(), "linkq models only point-to-point devices");
    const auto disc = RootOf(device);
    PointerValue queue;
    device->GetAttribute("TxQueue", queue);
    const QueueSize own = queue.Get<QueueBase>()->GetMaxSize();
    const auto words = [](DataRate rate) { return "rate=" + Whole(rate.GetBitRate()) + "bit" + FRAMING; };
    const DataRate line = Read<DataRateValue>(device, "DataRate");
    if (!disc)
    {
        return words(line) + Limit(own, 1);
    }
    // Its attributes can be set, but not read.
    if (const auto shaper = DynamicCast<TbfQueueDisc>(disc))
    {
        Require(shaper->GetPeakRate().GetBitRate() == 0,
                "linkq does not read the PeakRate of a TbfQueueDisc: leave it at 0");
        Require(shaper->GetRate() <= line,
                "the Rate of the TbfQueueDisc exceeds the device's DataRate, so the queue forms in the device");
        const bool hasChild = disc->GetNQueueDiscClasses() > 0;
        return words(shaper->GetRate()) + " burst=" + Whole(shaper->GetBurst()) +
               (hasChild ? Words(disc->GetQueueDiscClass(0)->GetQueueDisc(), 0) : Limit(disc->GetMaxSize(), 0));
    }
    Require(own == QueueSize(PACKETS, 1),
            "the device's own queue lies behind its queue disc, and adds a delay that linkq does not model: "
            "set the MaxSize of its TxQueue to 1p");
    return words(line) + Words(disc, 2);
}

linkq::Answer
LinkqPredictionHelper::Predict(Ptr<NetDevice> device, const std::string& question)
{
    const auto disc = RootOf(device);
    Require(!disc || !DropsInPlaceOfMarks(disc) || question.find("ecn") == std::string::npos,
            "linkq's Cobalt always marks senders that use ECN: turn UseEcn on, or leave ecn out of the question");
    return linkq::ask(Describe(device) + " " + question);
}

} // namespace ns3
